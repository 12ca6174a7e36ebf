//! Our misses and `eunoia`'s on the reference pairs, as the table in `docs/validation.md`.

mod peer;

use peer::{Shape, ours, their_area, theirs};

#[derive(Default)]
struct Family {
    name: String,
    pairs: usize,
    our_misses: usize,
    our_worst: f64,
    their_misses: usize,
    their_gross_misses: usize,
}

fn main() {
    std::panic::set_hook(Box::new(|_| ()));
    let files = [
        include_str!("../tests/data/overlap_paper.csv"),
        include_str!("../tests/data/overlap_hard.csv"),
    ];
    let mut families: Vec<Family> = Vec::new();
    for row in files.iter().flat_map(|file| file.lines().skip(1)) {
        let name = row.split('-').next().unwrap();
        let numbers: Vec<f64> = row.split(',').skip(1).map(|cell| cell.parse().unwrap()).collect();
        let [first, second]: [Shape; 2] =
            [0, 5].map(|start| numbers[start..start + 5].try_into().unwrap());
        let (exact, tolerance, smaller) =
            (numbers[10], numbers[11], ours(first).area().min(ours(second).area()));
        // The worse of the two orders. A panic or a NaN is an endless error.
        let error = |area: fn(Shape, Shape) -> f64| {
            let errors = [(first, second), (second, first)]
                .map(|(p, q)| std::panic::catch_unwind(|| (area(p, q) - exact).abs()));
            errors
                .into_iter()
                .map(|error| error.ok().filter(|error| !error.is_nan()).unwrap_or(f64::INFINITY))
                .fold(0.0, f64::max)
        };
        let (own, peer) =
            (error(|p, q| ours(p).overlap_area(&ours(q))), error(|p, q| their_area(&theirs(p), q)));
        if families.last().is_none_or(|family| family.name != name) {
            families.push(Family { name: name.to_owned(), ..Family::default() });
        }
        let family = families.last_mut().unwrap();
        family.pairs += 1;
        family.our_misses += usize::from(own > tolerance);
        family.our_worst = family.our_worst.max(own / smaller);
        family.their_misses += usize::from(peer > tolerance);
        family.their_gross_misses += usize::from(peer > 1e-6 * smaller);
    }
    println!(
        "| family | pairs | our misses | our worst error | `eunoia`'s misses | of them, over 1e-6 |\n| --- | --- | --- | --- | --- | --- |"
    );
    for Family { name, pairs, our_misses, our_worst, their_misses, their_gross_misses } in families
    {
        println!(
            "| {name} | {pairs} | {our_misses} | {our_worst:.0e} | {their_misses} | {their_gross_misses} |"
        );
    }
}
