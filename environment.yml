# conda env create -f environment.yml
# Conda supplies Python; the packages are those of the lock file, as in `make study`.
name: sbp
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.16
  - pip
  - pip:
      - --requirement requirements.lock
      - --editable .
