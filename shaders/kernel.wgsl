{# The root of every kernel. Lines that start with # and text in double braces are minijinja's. #}
#from "loops.wgsl" import variables, rows, rows_by_kind, constraints, inequalities, cones, tail, pool, opposites, indexed_variables, indexed_rows, indexed_cones, real_variables, real_rows, real_cones
#include "constants.wgsl"
#include "dispatch.wgsl"
#include "buffers.wgsl"
#include "kernels/" ~ kernel ~ ".wgsl"
