project(
  'lyapkit',
  'c',
  version: '0.2.0.dev0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'b_asneeded=true', 'b_lto=true'],
)

if (
  not add_languages('fortran', native: false, required: false)
  or meson.get_compiler('fortran').get_id() != 'gcc'
)
  error(
    '''lyapkit needs gfortran, and found none. To get it:
  Debian, Ubuntu:  sudo apt-get install gfortran
  Fedora, RHEL:    sudo dnf install gcc-gfortran
  macOS:           brew install gcc
  Windows (MSYS2): pacman -S mingw-w64-ucrt-x86_64-gcc-fortran
If it goes by another name, set FC to that.''',
  )
endif

py = import('python').find_installation(pure: false)
package_dir = py.get_install_dir() / 'lyapkit'
# Where a binary finds the libraries that lie beside it.
package_rpath = {'darwin': '@loader_path', 'windows': ''}.get(host_machine.system(), '$ORIGIN')
# Windows has no place for the compiler's own libraries.
platform_link_args = host_machine.system() == 'windows' ? ['-static'] : []

checks_macro = '-DLYAPKIT_CHECKS=@0@'.format(get_option('checks').to_int())
add_project_arguments(checks_macro, language: 'c')
if get_option('checks')
  add_project_arguments(
    '-fcheck=bounds,bits,do,pointer',
    '-finit-real=nan',
    '-finit-integer=-1000000000',
    '-finit-derived',
    language: 'fortran',
  )
endif

bundle_dir = get_option('library') ? get_option('libdir') / 'lyapkit' : package_dir
subdir('vendor/openblas')  # openblas_dep, blas_symbol_prefix
subdir('src/fortran')  # lyapkit_fortran_dep, lyapkit_drivers_dep

if get_option('library')
  assert(get_option('slicot') == 'own', '-Dlibrary=true cannot be combined with -Dslicot=system')
  subdir('src/library')
  subdir('tests/core')
else
  if py.get_variable('Py_GIL_DISABLED', 0) == 1 and get_option('python.allow_limited_api')
    error('On a free-threaded Python, pass -Csetup-args=-Dpython.allow_limited_api=false')
  endif
  add_languages('cython', native: false)
  if get_option('slicot') == 'system'
    subdir('vendor/slicot')  # slicot_dep
  endif
  subdir('src/lyapkit')
endif
