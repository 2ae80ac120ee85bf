fs = import('fs')
fortran = meson.get_compiler('fortran')

# Each file holds the module lyapkit_<its name>. The shared ones serve real and complex matrices.
shared_modules = [
  'balancing/balancing.F90',
  'balancing/line_scaling.F90',
  'balancing/own_units.F90',
  'base/constants.F90',
  'base/lapack.F90',
  'base/magnitudes.F90',
  'base/products.F90',
  'base/rearrange.F90',
  'base/thread_pool.F90',
  'base/interrupts.F90',
  'base/wide_matrices.F90',
  'base/workspace.F90',
  'plain/form.F90',
  'plain/request.F90',
  'reductions/basis.F90',
  'reductions/orthogonal.F90',
  'solvers/checked_solver.F90',
  'solvers/condition.F90',
  'solvers/factor_solver.F90',
  'solvers/lyapunov_solver.F90',
  'solvers/refinement.F90',
  'solvers/scaled_equation.F90',
  'solvers/scaling.F90',
  'solvers/second_look.F90',
  'solvers/sylvester_solver.F90',
  'solvers/working_copy.F90',
  'triangular/equation.F90',
  'triangular/hammarling.F90',
  'triangular/lyapunov.F90',
  'triangular/separation.F90',
  'triangular/sylvester.F90',
]
real_modules = [
  'drivers/arguments.F90',
  'drivers/pencil_input.F90',
  'kernels/gram_schmidt.F90',
  'kernels/householder.F90',
  'kernels/short_reflectors.F90',
  'kernels/tiles.F90',
  'reductions/block_swap.F90',
  'reductions/bulge.F90',
  'reductions/double_shift.F90',
  'reductions/early_deflation.F90',
  'reductions/hessenberg.F90',
  'reductions/hessenberg_panels.F90',
  'reductions/multishift.F90',
  'reductions/pencil_form.F90',
  'reductions/permutation.F90',
  'reductions/qz.F90',
  'reductions/schur.F90',
  'reductions/schur_form.F90',
  'reductions/symmetric.F90',
  'reductions/symmetric_stages.F90',
  'reductions/window_updates.F90',
  'solvers/hessenberg_schur.F90',
  'triangular/block_formula.F90',
  'triangular/block_system.F90',
  'triangular/diagonal.F90',
  'triangular/hammarling_step.F90',
  'triangular/leaf.F90',
  'triangular/packing.F90',
]
complex_modules = [
  'complex/hammarling_step.F90',
  'complex/leaf.F90',
  'complex/qz.F90',
  'complex/schur.F90',
]
# Each file holds the external procedure of its name.
real_entry_points = [
  'drivers/limited_schur.F90',
  'drivers/pencil_eigenvalues.F90',
  'drivers/sb03md.F90',
  'drivers/sb03od.F90',
  'drivers/schur_eigenvalues.F90',
  'drivers/sg03ad.F90',
  'drivers/sg03bd.F90',
  'drivers/sylvester_driver.F90',
]
c_kernels = ['kernels/multiply_tile.c', 'kernels/reflect_rows.c']
lapack_routines = [
  'dgges', 'dgges3', 'dhseqr', 'dlaed1', 'dlanv2', 'dlasv2', 'dlatrd', 'dormtr', 'dstedc',
  'dsyevd', 'zgees', 'zgges',
]
# These take the letter of the variant's type.
typed_routines = ['gelqt', 'gemlqt', 'gemm', 'gemqrt', 'geqrt', 'trmm']

real_variant = {
  'modules': shared_modules + real_modules,
  'entry_points': real_entry_points + ['drivers/api_driver.F90'],
  'kernels': c_kernels,
  'macros': ['-Dscalar=real(dp)', '-DLYAPKIT_IS_COMPLEX=.false.'],
  'letter': 'd',
  'her2k': 'dsyr2k',
  'vector_width': 2,
  'flags': [],
}
variants = {
  'baseline': real_variant,
  'complex': real_variant + {
    'modules': shared_modules + complex_modules,
    'entry_points': ['drivers/api_driver.F90'],
    'kernels': [],
    'macros': ['-Dscalar=complex(dp)', '-DLYAPKIT_IS_COMPLEX=.true.', '-DLYAPKIT_COMPLEX'],
    'letter': 'z',
    'her2k': 'zher2k',
  },
}
kernel_args = []
if host_machine.cpu_family() == 'x86_64'
  variants += {'avx2': real_variant + {'vector_width': 4, 'flags': ['-mavx2', '-mfma']}}
  kernel_args += '-DLYAPKIT_HAS_AVX2'
endif

fortran_args = [
  # Local arrays go on the stack, whatever their size, so that every routine is re-entrant.
  '-frecursive',
  # Lets marked loops be vectorised and their sums reordered; it needs no OpenMP runtime.
  '-fopenmp-simd',
  # Without this, position-independent code inlines no public procedure.
  '-fno-semantic-interposition',
  # The default, which link-time optimisation loses unless it is named.
  '-fcx-fortran-rules',
  '-ffree-line-length-none',
]
# Kernels keep large arrays on the stack. One that is too small then faults, and spoils nothing.
fortran_args += fortran.get_supported_arguments('-fstack-clash-protection')

# Unless their loops are unrolled, the C kernels' sums lie in memory and every access is checked.
kernel_optimization = get_option('checks') ? ['-O3'] : []

# Sums and products that keep their rounding errors need each operation rounded by itself.
unfused = '-ffp-contract=off'

# The Fortran and the extension both include these.
shared_headers = files('base/packed_form.h', 'base/statuses.h')
header_path = '-I' + meson.current_source_dir() / 'base'

# The Fortran is compiled for each variant, under names that end in the variant's. It is
# preprocessed in a step of its own, so that the build sees the final names of the modules.
fortran_libraries = []
foreach name, variant : variants
  macros = [
    checks_macro,
    '-DLYAPKIT_LEAF_SIZE=@0@'.format(get_option('leaf_size')),
    '-DLYAPKIT_VECTOR_WIDTH=@0@'.format(variant['vector_width']),
  ]
  macros += variant['macros']
  macros += '-Dher2k=' + blas_symbol_prefix + variant['her2k']
  foreach routine : typed_routines
    macros += '-D@0@=@1@@2@@0@'.format(routine, blas_symbol_prefix, variant['letter'])
  endforeach
  foreach routine : lapack_routines
    macros += '-D@0@=@1@@0@'.format(routine, blas_symbol_prefix)
  endforeach
  foreach source : c_kernels
    macros += ['-D@0@=@0@_@1@'.format(fs.stem(source), name), '-D@0@_=@0@_@1@_'.format(fs.stem(source), name)]
  endforeach
  foreach source : variant['modules']
    macros += '-Dlyapkit_@0@=lyapkit_@0@_@1@'.format(fs.stem(source), name)
  endforeach
  foreach source : variant['entry_points']
    macros += '-D@0@=@0@_@1@'.format(fs.stem(source), name)
  endforeach

  preprocessed = []
  foreach source : variant['modules'] + variant['entry_points']
    preprocessed += custom_target(
      input: source,
      output: '@0@_@1@.f90'.format(fs.stem(source), name),
      command: [fortran.cmd_array(), '-E', header_path, macros, '@INPUT@', '-o', '@OUTPUT@'],
      depend_files: shared_headers,
    )
  endforeach
  fortran_libraries += static_library(
    name,
    preprocessed,
    variant['kernels'],
    c_args: [macros, variant['flags'], '-ffp-contract=fast', kernel_optimization],
    fortran_args: fortran_args + variant['flags'],
    pic: true,
  )
  if variant['kernels'].length() > 0
    fortran_libraries += static_library(
      'precise_' + name,
      'kernels/precise_product.c',
      c_args: [macros, variant['flags'], '-Dprecise_product_=precise_product_@0@_'.format(name), unfused, kernel_optimization],
      include_directories: 'runtime',
      override_options: 'b_lto=false',
      pic: true,
    )
  endif
endforeach

# These have one build for all kernel sets.
fortran_libraries += static_library(
  'portable',
  'solvers/rough_condition.F90',
  'wide/wide_numbers.F90',
  'wide/wide_schur.F90',
  'wide/wide_triangular.F90',
  fortran_args: [fortran_args, unfused],
  pic: true,
)

runtime = static_library(
  'runtime',
  'runtime/kernels.c',
  'runtime/thread_pool.c',
  'runtime/interrupts.c',
  c_args: [kernel_args, '-Dopenblas_get_num_threads=@0@openblas_get_num_threads'.format(blas_symbol_prefix)],
  pic: true,
)
lyapkit_fortran_dep = declare_dependency(
  link_with: [fortran_libraries, runtime],
  compile_args: kernel_args,
  link_args: '-fcx-fortran-rules',
  include_directories: ['base', 'runtime', '../library'],
  dependencies: [openblas_dep, dependency('threads')],
)

# Kept apart, so that an installed SLICOT can take their place.
lyapkit_drivers = static_library(
  'slicot_entries',
  'runtime/slicot_entries.c',
  c_args: kernel_args,
  include_directories: '../library',
  pic: true,
)
lyapkit_drivers_dep = declare_dependency(link_with: lyapkit_drivers)
