/* One operation on one number, in double and in extended precision. */
#ifndef NLP_APPLY_H
#define NLP_APPLY_H

#define REAL double
#define MATH(name) name
#define APPLY apply_op
#include "scalar_ops.h"

#define REAL long double
#define MATH(name) name##l
#define APPLY apply_op_extended
#include "scalar_ops.h"

#endif
