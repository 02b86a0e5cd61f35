"""The paper's methods and nothing else. Read this folder beside the paper."""
