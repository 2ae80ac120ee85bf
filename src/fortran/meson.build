fs = import('fs')
fortran = meson.get_compiler('fortran')

# Each file holds the module lyapkit_<its name>. The shared ones serve real and complex matrices:
# `scalar`, as in `type(scalar)`, is a macro for real(dp) or complex(dp).
shared_modules = [
  'balancing/balancing.F90',
  'balancing/line_scaling.F90',
  'balancing/state_scaling.F90',
  'base/constants.F90',
  'base/interrupts.F90',
  'base/lapack.F90',
  'base/magnitudes.F90',
  'base/rearrange.F90',
  'base/sorting.F90',
  'base/thread_pool.F90',
  'base/wide_matrices.F90',
  'base/workspace.F90',
  'checked/checked_solver.F90',
  'checked/form.F90',
  'checked/recovery.F90',
  'checked/refinement.F90',
  'checked/request.F90',
  'checked/scaled_equation.F90',
  'checked/working_copy.F90',
  'dense/basis.F90',
  'dense/inverses.F90',
  'dense/orthogonal.F90',
  'dense/products.F90',
  'dense/singular_values.F90',
  'dense/sparse_basis.F90',
  'hessenberg/deflation.F90',
  'hessenberg/hessenberg.F90',
  'hessenberg/hessenberg_panels.F90',
  'kernels/householder.F90',
  'qz/ordered_qz.F90',
  'qz/qz_scaling.F90',
  'riccati/feedback.F90',
  'riccati/hamiltonian.F90',
  'riccati/newton.F90',
  'riccati/problem.F90',
  'riccati/riccati_solver.F90',
  'riccati/sign_method.F90',
  'riccati/subspace_method.F90',
  'schur/permutation.F90',
  'schur/reordering.F90',
  'schur/schur.F90',
  'solvers/condition.F90',
  'solvers/division.F90',
  'solvers/regularity.F90',
  'solvers/factor_solver.F90',
  'solvers/lyapunov_solver.F90',
  'solvers/scaling.F90',
  'solvers/sylvester_solver.F90',
  'systems/frequency_response.F90',
  'systems/gramian_functions.F90',
  'systems/level_sets.F90',
  'systems/peak_gain.F90',
  'systems/peak_search.F90',
  'systems/precise_response.F90',
  'systems/response_error.F90',
  'systems/schur_system.F90',
  'systems/splitting.F90',
  'triangular/decoupled.F90',
  'triangular/equation.F90',
  'triangular/hammarling.F90',
  'triangular/lyapunov.F90',
  'triangular/separation.F90',
  'triangular/sylvester.F90',
]
real_modules = [
  'blocks/block_formula.F90',
  'blocks/block_system.F90',
  'blocks/pencil_form.F90',
  'blocks/schur_form.F90',
  'entries/slicot/arguments.F90',
  'entries/slicot/pencil_input.F90',
  'hessenberg/block_swap.F90',
  'hessenberg/bulge.F90',
  'hessenberg/double_shift.F90',
  'hessenberg/early_deflation.F90',
  'hessenberg/multishift.F90',
  'hessenberg/window_updates.F90',
  'kernels/columns.F90',
  'kernels/gram_schmidt.F90',
  'kernels/short_reflectors.F90',
  'kernels/tiles.F90',
  'qz/qz.F90',
  'riccati/form_eigenvalues.F90',
  'riccati/half_forms.F90',
  'riccati/ordered_forms.F90',
  'riccati/symplectic_form.F90',
  'schur/iteration.F90',
  'schur/symmetric.F90',
  'schur/symmetric_stages.F90',
  'schur/tridiagonal.F90',
  'solvers/hessenberg_schur.F90',
  'triangular/diagonal.F90',
  'triangular/hammarling_step.F90',
  'triangular/leaf.F90',
  'triangular/packing.F90',
]
# In the complex variant, <name>_complex.F90 takes the place of <name>.F90, as the same module.
complex_modules = [
  'hessenberg/single_shift.F90',
  'kernels/columns_complex.F90',
  'qz/qz_complex.F90',
  'schur/iteration_complex.F90',
  'triangular/hammarling_step_complex.F90',
  'triangular/leaf_complex.F90',
]
# Each file holds the external procedure of its name.
shared_entry_points = [
  'entries/api/api_driver.F90',
  'entries/riccati/riccati_driver.F90',
  'entries/systems/dense_driver.F90',
  'entries/systems/systems_driver.F90',
]
real_entry_points = [
  'entries/riccati/riccati_forms.F90',
  'entries/riccati/weigh_inputs.F90',
  'entries/slicot/limited_schur.F90',
  'entries/slicot/pencil_eigenvalues.F90',
  'entries/slicot/sb03md.F90',
  'entries/slicot/sb03od.F90',
  'entries/slicot/schur_eigenvalues.F90',
  'entries/slicot/sg03ad.F90',
  'entries/slicot/sg03bd.F90',
  'entries/slicot/sylvester_driver.F90',
]
c_kernels = ['kernels/complex_columns.c', 'kernels/multiply_tile.c', 'kernels/reflect_rows.c']
lapack_routines = [
  'dgges', 'dgges3', 'dhseqr', 'dlaed1', 'dlanv2', 'dlasv2', 'dlatrd', 'dormtr', 'dstedc',
  'dsyevd', 'zgges', 'zheev', 'zhseqr',
  'dgeqrf', 'dlansy', 'dorgqr', 'dpocon', 'dpotrf', 'dsycon', 'dsyrk', 'dsytrf', 'dsytrs', 'dtrsm',
]
# These take the letter of the variant's type.
typed_routines = [
  'gelqt', 'gemlqt', 'gemm', 'gemqrt', 'gemv', 'geqrt', 'gesdd', 'tgsen', 'trmm', 'trsen',
]

real_variant = {
  'modules': shared_modules + real_modules,
  'entry_points': real_entry_points + shared_entry_points,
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
    'entry_points': shared_entry_points,
    'kernels': [],
    'macros': ['-Dscalar=complex(dp)', '-DLYAPKIT_IS_COMPLEX=.true.', '-DLYAPKIT_COMPLEX'],
    'letter': 'z',
    'her2k': 'zher2k',
  },
}
kernel_args = []
# On Windows, gcc aligns the stack to 16 bytes but spills AVX registers as if to 32 (its bug 54412).
is_windows = host_machine.system() == 'windows'
unaligned_moves = is_windows ? ['-Wa,-muse-unaligned-vector-move'] : []
if host_machine.cpu_family() == 'x86_64'
  avx2_flags = ['-mavx2', '-mfma'] + unaligned_moves
  variants += {'avx2': real_variant + {'vector_width': 4, 'flags': avx2_flags}}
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
if not is_windows  # which always probes the stack
  fortran_args += fortran.get_supported_arguments('-fstack-clash-protection')
endif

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
    '-DLYAPKIT_VARIANT=' + name,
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
  foreach source : variant['modules']
    macros += '-Dlyapkit_@0@=lyapkit_@0@_@1@'.format(fs.stem(source).replace('_complex', ''), name)
  endforeach
  foreach source : variant['entry_points']
    macros += '-D@0@=@0@_@1@'.format(fs.stem(source), name)
  endforeach

  # The C kernels that the Fortran calls directly.
  kernel_names = []
  foreach kernel : ['multiply_tile', 'reflect_rows']
    kernel_names += '-D@0@=@0@_@1@'.format(kernel, name)
  endforeach

  preprocessed = []
  foreach source : variant['modules'] + variant['entry_points']
    preprocessed += custom_target(
      input: source,
      output: '@0@_@1@.f90'.format(fs.stem(source), name),
      command: [fortran.cmd_array(), '-E', header_path, macros, kernel_names, '@INPUT@', '-o', '@OUTPUT@'],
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
      'stacks/lanes.c',
      c_args: [macros, variant['flags'], unfused, '-fno-math-errno', kernel_optimization],
      include_directories: ['kernels', 'runtime'],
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
  link_args: ['-fcx-fortran-rules', unaligned_moves],
  include_directories: ['base', 'entries/riccati', 'entries/slicot', 'entries/systems', 'runtime', '../library'],
  dependencies: [openblas_dep, dependency('threads')],
)

# Kept apart, so that an installed SLICOT can take their place.
lyapkit_drivers = static_library(
  'slicot_entries',
  'entries/slicot/slicot_entries.c',
  c_args: kernel_args,
  include_directories: ['runtime', '../library'],
  pic: true,
)
lyapkit_drivers_dep = declare_dependency(
  link_with: lyapkit_drivers,
  sources: files('entries/slicot/sylvester_entries.c'),
)
