const {{ prefix }}_VARIABLES = {{ n }}u;
const {{ prefix }}_EQUALITIES = {{ m }}u;
const {{ prefix }}_INEQUALITIES = {{ r - m }}u;
// As a value of h, this switches its row off. As a value of rho, it makes its row hard.
// As a value of ub, or negated of lb or l, it is no bound.
const {{ prefix }}_INFINITE: f32 = {{ infinite }};
// As a kappa, this asks for one that is relative to the problem's own scale.
const {{ prefix }}_RELATIVE: f32 = -1.0;
#for name, value in statuses
const {{ prefix }}_{{ name | upper }}: f32 = {{ value }};
#endfor
