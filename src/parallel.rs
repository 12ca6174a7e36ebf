//! Loops on rayon's current pool. Results keep their order, so the threads change none of them.
//!
//! Every loop goes through one function that is not generic. Rayon's iterators would be compiled
//! again for each caller, which took a fifth of the crate's build time.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

fn run(count: usize, job: &(dyn Fn(usize) + Sync)) {
    if count == 1 { job(0) } else { (0..count).into_par_iter().with_max_len(4).for_each(job) }
}

/// Hands `job` each chunk of `size` items, with the index of its first.
pub(crate) fn for_each_chunk<T: Send>(
    items: &mut [T],
    size: usize,
    job: impl Fn(usize, &mut [T]) + Sync,
) {
    let chunks: Vec<Mutex<&mut [T]>> = items.chunks_mut(size).map(Mutex::new).collect();
    run(chunks.len(), &|k| {
        job(k * size, &mut chunks[k].lock().unwrap_or_else(PoisonError::into_inner))
    });
}

/// The results of `job` for each index up to `count`.
pub(crate) fn map<T: Send>(count: usize, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
    collect(count, &job)
}

fn collect<T: Send>(count: usize, job: &(dyn Fn(usize) -> T + Sync)) -> Vec<T> {
    let mut results: Vec<Option<T>> = std::iter::repeat_with(|| None).take(count).collect();
    for_each_chunk(&mut results, 1, |index, result| result[0] = Some(job(index)));
    results.into_iter().flatten().collect()
}

/// The results of `job` for each item.
pub(crate) fn map_items<'a, I: Sync, T: Send>(
    items: &'a [I],
    job: impl Fn(&'a I) -> T + Sync,
) -> Vec<T> {
    collect(items.len(), &|index| job(&items[index]))
}

/// As [`map`], for a job so short that a thread should take `size` of them at a time.
pub(crate) fn map_in_chunks<T: Send + Default + Clone>(
    count: usize,
    size: usize,
    job: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let mut results = vec![T::default(); count];
    for_each_chunk(&mut results, size, |first, chunk| {
        let indices: Range<usize> = first..first + chunk.len();
        chunk.iter_mut().zip(indices).for_each(|(result, index)| *result = job(index));
    });
    results
}
