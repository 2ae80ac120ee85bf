/* Every status and action that passes between the Fortran, the extension and Python.
 * The Fortran includes this file too, so it may hold only macros and comments of this style. */
#ifndef LYAPKIT_STATUSES_H
#define LYAPKIT_STATUSES_H

/* How a request of the Python API ended. Success is 0. */
#define LYAPKIT_NEARLY_SINGULAR 1 /* comes with a result */
#define LYAPKIT_UNSTABLE 2
#define LYAPKIT_OVERFLOW 3
#define LYAPKIT_NO_CONVERGENCE 4
#define LYAPKIT_INACCURATE 5 /* comes with a result */
#define LYAPKIT_NO_MEMORY 6
#define LYAPKIT_NOT_FINITE 7 /* there is NaN or Inf in the input */
/* These are for Riccati equations. */
#define LYAPKIT_NOT_HERMITIAN 8
#define LYAPKIT_NO_SOLUTION 9
#define LYAPKIT_ON_BOUNDARY 10 /* comes with a result, whose closed loop is not clearly stable */
#define LYAPKIT_SINGULAR_E 11 /* a system has no ordinary state-space form */
/* Only Python sets this. The result is right, but a rounding error in the data would spoil it. */
#define LYAPKIT_UNDETERMINED 12
#define LYAPKIT_REFUSED_E 13 /* E has no inverse, and so the work was not started */
#define LYAPKIT_PENDING 255 /* a member of a stack is yet to be solved */

/* The values of INFO that our SLICOT-named routines add to those of SLICOT. The installed lyapkit.h
 * must stand alone and so repeats them; the compiler warns if the two files differ. */
/* An allocation failed. LAPACKE uses the same number. */
#define LYAPKIT_OUT_OF_MEMORY (-1010)
/* The solution is out of range, and the routine has no SCALE. */
#define LYAPKIT_SOLUTION_OVERFLOWS (-1020)

/* A result whose estimated relative error is smaller gets no warning. We promise a warning if the
 * error is above 1e-8 and none if it is below 1e-11, so the estimate may be off by a factor of ten. */
#define LYAPKIT_TOLERANCE 1e-9
/* From this bound on the relative error, rounding may have hidden that an equation is singular: a
 * pivot is then within a hundred roundings of zero. */
#define LYAPKIT_NEAR_SINGULAR_BOUND 0.01
/* The tolerance of a request whose result is not checked at all. No true tolerance is above 1. */
#define LYAPKIT_UNCHECKED 2.0

/* What a request asks for. */
#define LYAPKIT_QUERY_WORKSPACE 0 /* the workspace and the effort of `planned_action` */
#define LYAPKIT_REDUCE 1 /* balance A and E, and reduce them to Schur form */
#define LYAPKIT_SOLVE 2 /* solve a Lyapunov equation, given the Schur form */
#define LYAPKIT_FACTOR 3 /* likewise, for the Cholesky factor of the solution */
#define LYAPKIT_ESTIMATE_SEPARATION 4
#define LYAPKIT_SYLVESTER 5 /* reduce A and B, and solve a Sylvester equation */
#define LYAPKIT_BALANCE_ONLY 6
#define LYAPKIT_TEST_HERMITIAN 7 /* the status is 1 if A is nearly Hermitian, and else 0 */
#define LYAPKIT_REDUCE_PAIR 8 /* reduce A and B for other Sylvester requests to share */
#define LYAPKIT_CHECK_SOLUTION 9 /* measure and refine an X that a drop-in routine has found */
#define LYAPKIT_CHECK_FACTOR 10 /* measure the error of a factor that one has found */
/* These are for a system, once it has been reduced. */
#define LYAPKIT_H2_NORM 11
#define LYAPKIT_HANKEL_VALUES 12
#define LYAPKIT_FIND_PEAK 13
#define LYAPKIT_REFINE_PEAK 14
#define LYAPKIT_RESPONSES 15
#define LYAPKIT_NEAR_POLES 16
#define LYAPKIT_SPLIT 17
/* This is for one matrix. The status is 1 if it is singular, and else 0. */
#define LYAPKIT_TEST_SINGULAR 18

/* What an ordered Schur form of the Riccati drop-ins is the form of. */
#define LYAPKIT_OF_PENCIL 0
#define LYAPKIT_OF_HAMILTONIAN 1
#define LYAPKIT_OF_MATRIX 2 /* one that is given, and has the closed loop's eigenvalues first */
#define LYAPKIT_OF_MIRRORED 3 /* likewise, but it has their mirror images first */

#endif
