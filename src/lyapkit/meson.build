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

py.install_sources(
  '__init__.py',
  '_accuracy/__init__.py',
  '_accuracy/corrections.py',
  '_accuracy/last_resort.py',
  '_accuracy/settling.py',
  '_accuracy/verdict.py',
  '_accuracy/wide.py',
  '_accuracy/wide_forms.py',
  '_config.py',
  '_core.pyi',
  '_exceptions.py',
  '_inputs.py',
  '_magnitudes.py',
  '_patching/__init__.py',
  '_patching/checked.py',
  '_patching/edits.py',
  '_patching/for_control.py',
  '_patching/for_pymor.py',
  '_patching/for_slycot.py',
  '_patching/import_watch.py',
  '_patching/joint_errors.py',
  '_patching/structure.py',
  '_plain/__init__.py',
  '_plain/arrays.py',
  '_plain/diagnosis.py',
  '_plain/errors.py',
  '_plain/factorization.py',
  '_plain/forms.py',
  '_plain/forward_error.py',
  '_plain/operators.py',
  '_plain/problem.py',
  '_plain/progress.py',
  '_plain/solvers.py',
  '_plain/solving.py',
  '_plain/stacks.py',
  '_plain/state_space.py',
  '_plain/strips.py',
  '_plain/systems.py',
  '_spectrum.py',
  '_status.py',
  'py.typed',
  'pymor.py',
  'scipy.py',
  'slycot/__init__.py',
  'slycot/_generalized.py',
  'slycot/_lyapunov.py',
  'slycot/_second_look.py',
  'slycot/_sylvester.py',
  'slycot/exceptions.py',
  'slycot/synthesis.py',
  preserve_path: true,
  subdir: 'lyapkit',
)
