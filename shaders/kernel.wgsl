{# The root of every kernel. Lines that start with # and text in double braces are minijinja's. #}
#include "constants.wgsl"
#include "dispatch.wgsl"
#include "buffers.wgsl"
#include "kernels/" ~ kernel ~ ".wgsl"
