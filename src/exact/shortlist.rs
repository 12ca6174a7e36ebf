//! A short list of items' numbers, made from groups' flags without a branch on any flag.

use super::rim::CAPACITY;
use crate::lanes::WIDTH;

/// For each set of flags, the numbers of its flagged lanes, and then zeros.
static FLAGGED: [[u32; WIDTH]; 1 << WIDTH] = {
    let (mut table, mut bits) = ([[0; WIDTH]; 1 << WIDTH], 0_usize);
    while bits < table.len() {
        let (mut left, mut place) = (bits, 0);
        while left != 0 {
            table[bits][place] = left.trailing_zeros();
            (left, place) = (left & (left - 1), place + 1);
        }
        bits += 1;
    }
    table
};

/// Lists the flagged items of the first groups, for as long as a whole group fits. Gives how many
/// groups it took, and how many items they had.
///
/// This is a loop of its own because a processor may hold every load until the addresses of
/// earlier stores are known. Here they do not wait for the arithmetic that makes the flags.
#[inline(always)]
pub(super) fn shortlist(
    groups: &[u32],
    flags: &[u8],
    list: &mut [u32; CAPACITY],
) -> (usize, usize) {
    let (mut taken, mut len) = (0, 0);
    for (&group, &bits) in groups.iter().zip(flags) {
        if len > CAPACITY - WIDTH {
            break;
        }
        let items = FLAGGED[usize::from(bits)].map(|lane| group * WIDTH as u32 + lane);
        list[len..len + WIDTH].copy_from_slice(&items);
        (taken, len) = (taken + 1, len + bits.count_ones() as usize);
    }
    (taken, len)
}
