// wgqp's records. Each field means what it does in the Rust type of the same name. A `bool` is 1 or 0, and a
// quaternion is x, y, z, w.
#for record in records

struct {{ record.name }} {
#for name, kind in record.members
    {{ name }}: {{ kind }},
#endfor
}
#endfor

#for name, code in statuses
const {{ prefix }}_{{ name }} = {{ code }}u;
#endfor
