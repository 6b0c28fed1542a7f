//! Every call that may wait for a device is async. Its blocking form is this wrapper round it.

use crate::Error;

pub(crate) fn block_on<T>(call: impl Future<Output = Result<T, Error>>) -> Result<T, Error> {
    pollster::block_on(call)
}
