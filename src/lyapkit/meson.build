exports = meson.current_source_dir() / '_native' / 'exports.map'

py.extension_module(
  '_core',
  '_core.pyx',
  c_args: ['-DLEAF_SIZE=@0@'.format(get_option('leaf_size'))],
  include_directories: '_native',
  dependencies: [lyapkit_drivers_dep, lyapkit_fortran_dep, openblas_dep],
  link_language: 'fortran',
  link_args: '-Wl,--version-script=' + exports,
  link_depends: exports,
  limited_api: '3.11',
  install: true,
  install_rpath: '$ORIGIN',
  subdir: 'lyapkit',
)

py.install_sources(
  '__init__.py',
  '_core.pyi',
  '_exceptions.py',
  '_inputs.py',
  '_status.py',
  'py.typed',
  'slycot/__init__.py',
  'slycot/exceptions.py',
  'slycot/synthesis.py',
  preserve_path: true,
  subdir: 'lyapkit',
)
