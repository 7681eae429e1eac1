# In this folder: conda env create -f environment.yml && conda activate rslab-course
name: rslab-course
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - cloudpickle>=3.0
  - ipython>=7.34
  - ipywidgets>=7.7.1
  - jupyterlab>=4.4
  - lazy-loader>=0.4
  - matplotlib>=3.10.0
  - msgspec>=0.19
  - nbformat>=5.10
  - numpy>=2.0
  - pillow>=10.4
  - psutil>=5.9
  - scipy>=1.15
  - pip
  - pip:
      # This folder, with what instructors need. Students get their own file in the handout.
      - --editable .[instructor]
