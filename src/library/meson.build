exports = meson.current_source_dir() / 'exports.map'
hide_symbols = host_machine.system() in ['darwin', 'windows'] ? [] : ['-Wl,--version-script=' + exports]

lyapkit_library = shared_library(
  'lyapkit',
  'sylvester.c',
  link_whole: lyapkit_drivers,
  dependencies: lyapkit_fortran_dep,
  link_language: 'fortran',
  link_args: hide_symbols + platform_link_args,
  link_depends: exports,
  vs_module_defs: 'exports.def',
  soversion: 0,
  install: true,
  install_rpath: package_rpath / 'lyapkit',
)

install_headers('lyapkit.h')

# Given the target, meson would list the bundled OpenBLAS too.
import('pkgconfig').generate(
  name: 'lyapkit',
  description: 'Dense Lyapunov and Sylvester solvers with the calling sequences of SLICOT',
  libraries: ['-L${libdir}', '-llyapkit'],
)
