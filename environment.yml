# conda env create -f environment.yml
# Conda supplies Python; the packages are those of the lock file, as in `make study`.
name: sbp
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --requirement requirements.lock
      - --editable .[cluster,dev,peers]
