# The one switch between our routines and an installed SLICOT: which library is linked, and from
# which folder _core.pyx includes backend.pxi.
routines_dep = get_option('slicot') == 'system' ? slicot_dep : lyapkit_drivers_dep
backend_dir = meson.current_source_dir() / '_native' / 'slicot' / get_option('slicot')

core_args = [
  '-DLEAF_SIZE=@0@'.format(get_option('leaf_size')),
  '-DLYAPKIT_VERSION="@0@"'.format(meson.project_version()),
]
foreach function : ['dtrmm_', 'openblas_get_config', 'openblas_get_num_threads']
  core_args += '-D@0@=@1@@0@'.format(function, blas_symbol_prefix)
endforeach

# Only the init function is exported. A Windows DLL needs no flag for that.
exports = meson.current_source_dir() / '_native' / 'exports.map'
if host_machine.system() == 'darwin'
  export_args = ['-Wl,-exported_symbol,_PyInit__core']
elif host_machine.system() == 'windows'
  export_args = []
else
  export_args = ['-Wl,--version-script=' + exports]
endif

py.extension_module(
  '_core',
  '_core.pyx',
  c_args: core_args,
  cython_args: ['-I', backend_dir],
  include_directories: '_native/common',
  dependencies: [routines_dep, lyapkit_fortran_dep, openblas_dep],
  link_language: 'fortran',
  link_args: export_args + platform_link_args,
  link_depends: exports,
  limited_api: '3.11',
  install: true,
  install_rpath: package_rpath,
  subdir: 'lyapkit',
)

install_subdir(
  '../lyapkit',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_files: ['_core.pyx', 'meson.build'],
  exclude_directories: ['__pycache__', '_native'],
)
