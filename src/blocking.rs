//! Every call that may wait for a device is async. Its blocking form is this wrapper round it.

use std::{
    pin::{Pin, pin},
    task::{Context, Poll, Waker},
};

use crate::Error;

/// The future's output, if it has no need to wait.
pub(crate) fn poll_once<F: Future>(future: Pin<&mut F>) -> Option<F::Output> {
    match future.poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => Some(output),
        Poll::Pending => None,
    }
}

pub(crate) fn block_on<T, F: Future<Output = Result<T, Error>>>(call: F) -> Result<T, Error> {
    // Work on the CPU is done at the first poll, and needs no waker allocated for it.
    let mut call = pin!(call);
    match poll_once(call.as_mut()) {
        Some(result) => result,
        // A browser answers only once this thread has returned to its event loop.
        None if cfg!(target_family = "wasm") => Err(cannot_block(std::any::type_name::<F>())),
        None => pollster::block_on(call),
    }
}

/// Names the async function whose future has the type `future`.
fn cannot_block(future: &str) -> Error {
    let mut words = future.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let name = words.find(|word| word.ends_with("_async")).unwrap_or("…_async");
    Error::invalid("call", format!("a browser cannot block on the GPU, so await `{name}` instead"))
}

#[test]
fn a_call_that_cannot_block_names_its_async_form() {
    let future = crate::Solver::builder().build_async();
    let message = cannot_block(std::any::type_name_of_val(&future)).to_string();
    assert!(message.contains("`build_async`"), "{message}");
}
