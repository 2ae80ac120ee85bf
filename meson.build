project(
  'lyapkit',
  ['c', 'cython', 'fortran'],
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'b_asneeded=true', 'b_lto=true'],
)

py = import('python').find_installation(pure: false)
package_dir = py.get_install_dir() / 'lyapkit'

subdir('vendor/openblas')  # openblas_dep, blas_symbol_prefix
subdir('src/fortran')  # lyapkit_fortran_dep
subdir('src/lyapkit')
