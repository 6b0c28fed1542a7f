// The last dispatch of a submission, which shows the host that the submission ran to its end.

struct Ticket {
    uploaded: u32,
    stamps: u32,
    queued: u32,
}

@group(0) @binding(0) var<storage, read_write> ticket: Ticket;

@compute @workgroup_size(1)
fn main() {
    ticket.stamps++;
}
