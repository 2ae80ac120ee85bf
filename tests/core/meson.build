# Tests of the core that need no Python. They form a shared library, as the extension does, since
# thread-local storage works otherwise in a program. `meson compile test_core` builds them.
core_tests = shared_library(
  'core_tests',
  'api.c',
  'helpers.c',
  'model.c',
  'slicot.c',
  'threads.c',
  '../../src/library/sylvester.c',
  host_machine.system() == 'windows' ? 'wine.c' : [],
  c_args: '-Dopenblas_set_num_threads=@0@openblas_set_num_threads'.format(blas_symbol_prefix),
  link_with: lyapkit_drivers,
  dependencies: lyapkit_fortran_dep,
  link_language: 'fortran',
  link_args: platform_link_args,
  build_by_default: false,
)
executable('test_core', 'main.c', link_with: core_tests, build_by_default: false)
