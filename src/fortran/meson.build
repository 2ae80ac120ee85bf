fortran_sources = files(
  'base/constants.F90',
  'base/lapack.F90',
  'base/magnitudes.F90',
  'base/products.F90',
  'base/rearrange.F90',
  'base/workspace.F90',
  'reductions/basis.F90',
  'reductions/orthogonal.F90',
  'reductions/schur.F90',
  'triangular/block_formula.F90',
  'triangular/block_system.F90',
  'triangular/equation.F90',
  'triangular/hammarling.F90',
  'triangular/hammarling_step.F90',
  'triangular/leaf.F90',
  'triangular/lyapunov.F90',
  'triangular/separation.F90',
  'triangular/sylvester.F90',
  'solvers/factor_solver.F90',
  'solvers/lyapunov_solver.F90',
  'solvers/scaling.F90',
  'drivers/arguments.F90',
  'drivers/eigenvalues.F90',
)
driver_sources = files('drivers/sb03md.F90', 'drivers/sb03od.F90')

fortran_args = [
  '-DLYAPKIT_LEAF_SIZE=@0@'.format(get_option('leaf_size')),
  # Local arrays go on the stack, whatever their size, so that every routine is re-entrant.
  '-frecursive',
  # Lets marked sums be reordered; it needs no OpenMP runtime.
  '-fopenmp-simd',
  # Without this, position-independent code inlines no public procedure.
  '-fno-semantic-interposition',
]
foreach routine : ['dgees', 'dgelqf', 'dgemm', 'dgeqr2', 'dgeqrt', 'dlanv2', 'dsyr2k', 'dtrmm']
  fortran_args += '-D@0@=@1@@0@'.format(routine, blas_symbol_prefix)
endforeach

lyapkit_fortran = static_library('lyapkit_fortran', fortran_sources, fortran_args: fortran_args, pic: true)
lyapkit_fortran_dep = declare_dependency(link_with: lyapkit_fortran, dependencies: openblas_dep)

# Kept apart, so that an installed SLICOT can take their place.
lyapkit_drivers = static_library(
  'lyapkit_drivers',
  driver_sources,
  fortran_args: fortran_args,
  link_with: lyapkit_fortran,
  pic: true,
)
lyapkit_drivers_dep = declare_dependency(link_with: lyapkit_drivers)
