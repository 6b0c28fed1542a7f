/// The matrix of a quaternion of any length.
fn axes_of(rotation: vec4f) -> mat3x3f {
    let q = rotation;
    let twice = q.xyz * (2 / dot(q, q));
    let x = q.x * twice;
    let y = q.y * twice;
    let w = q.w * twice;
    let zz = q.z * twice.z;
    return mat3x3f(
        vec3f(1 - (y.y + zz), x.y + w.z, x.z - w.y),
        vec3f(x.y - w.z, 1 - (x.x + zz), y.z + w.x),
        vec3f(x.z + w.y, y.z - w.x, 1 - (x.x + y.y)),
    );
}
