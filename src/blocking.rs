//! Every call that may wait for a device is async. Its blocking form is this wrapper round it.

use std::{
    pin::pin,
    task::{Context, Poll, Waker},
};

use crate::Error;

pub(crate) fn block_on<T>(call: impl Future<Output = Result<T, Error>>) -> Result<T, Error> {
    // Work on the CPU is done at the first poll, and needs no waker allocated for it.
    let mut call = pin!(call);
    match call.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => pollster::block_on(call),
    }
}
