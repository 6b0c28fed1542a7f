{# The root of every kernel. Lines that start with # and text in double braces are minijinja's. #}
#from "loops.wgsl" import variables, rows, rows_by_kind, inequalities, real_variables, real_rows
#include "constants.wgsl"
#include "dispatch.wgsl"
#include "buffers.wgsl"
#include "kernels/" ~ kernel ~ ".wgsl"
