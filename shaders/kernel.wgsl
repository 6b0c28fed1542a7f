{# The root of every kernel. Lines that start with # and text in double braces are minijinja's. #}
#from "loops.wgsl" import variables, rows
#include "constants.wgsl"
#include "dispatch.wgsl"
#include "buffers.wgsl"
#include "kernels/" ~ kernel ~ ".wgsl"
