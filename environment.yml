# The dependencies of pyproject.toml, for conda. From the checkout: conda env create
name: riskkit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anywidget>=0.9
  - ipython>=8.12
  - ipywidgets>=8.1
  - jinja2>=3.1
  - jupyter_client>=8.6
  - jupyter_server>=2.14
  - jupyterlab>=4.2
  - lazy-loader>=0.4
  - markupsafe>=2.1
  - matplotlib>=3.10
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - pillow>=10
  - pygments>=2.15
  - scipy>=1.15
  - tomlkit>=0.13
  - tornado>=6.4,<7
  - tqdm>=4.66
  - traitlets>=5.9
  - voila>=0.5.8,<0.6
  - xlrd>=2.0.1
  - pip
  - pip:
      - chardet>=7.7
      - docstring-parser>=0.16
      - math-core>=0.9
      - mistune>=3.4
      - ziamath>=0.13,<0.14
      - --editable .[test]
