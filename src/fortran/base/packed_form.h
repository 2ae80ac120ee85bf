/* The layout of a packed Schur form of order n: one array of doubles, with a header and then the
 * matrices. Pickles hold these arrays, so any change here needs a new PACKING in Python.
 * The Fortran includes this file too, so it may hold only macros and comments of this style. */
#ifndef LYAPKIT_PACKED_FORM_H
#define LYAPKIT_PACKED_FORM_H

/* Where each part starts, counted in doubles from 0. It ends where the next one starts. */

/* The eigenvalues are (alphar + i alphai) / beta. */
#define LYAPKIT_FORM_ALPHAR(n) 0
#define LYAPKIT_FORM_ALPHAI(n) (n)
#define LYAPKIT_FORM_BETA(n) (2 * (n))
/* The powers of two by which balancing scaled the rows, and the columns. */
#define LYAPKIT_FORM_LEFT(n) (3 * (n))
#define LYAPKIT_FORM_RIGHT(n) (4 * (n))
/* The powers of two that took A, and E, away from underflow or overflow. */
#define LYAPKIT_FORM_UPSCALING(n) (5 * (n))
/* By how many bits balancing lowered the norm of the operator. */
#define LYAPKIT_FORM_NORM_DROP(n) (5 * (n) + 2)
/* An estimate from above of the condition number of the balanced operator. */
#define LYAPKIT_FORM_CONDITION(n) (5 * (n) + 3)
/* 0, or by how much the bases magnify errors if E has been divided out. T is then the identity. */
#define LYAPKIT_FORM_DISTORTION(n) (5 * (n) + 4)
#define LYAPKIT_FORM_UNUSED(n) (5 * (n) + 5)
#define LYAPKIT_FORM_MATRICES(n) (8 * ((n) + 1))

/* The order of the matrices, each n by n, real or complex, by columns. Only a pencil has T and Z. */
#define LYAPKIT_FORM_S 0
#define LYAPKIT_FORM_Q 1
#define LYAPKIT_FORM_T 2
#define LYAPKIT_FORM_Z 3

#endif
