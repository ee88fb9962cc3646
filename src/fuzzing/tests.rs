//! Runs the fuzz targets on their seeds and on small mutations of them, so that the targets keep
//! working.

fn try_mutations(target: fn(&[u8]), seed: &[u8], rounds: usize) {
    let mut random = fastrand::Rng::with_seed(1);
    target(seed);
    for _ in 0..rounds {
        let (mut changed, at) = (seed.to_vec(), random.usize(..seed.len()));
        match random.u8(..3) {
            0 => _ = changed.remove(at),
            1 => changed.insert(at, seed[random.usize(..seed.len())]),
            _ => changed[at] = seed[random.usize(..seed.len())],
        }
        target(&changed);
    }
}

#[test]
fn sources_manifests_and_stored_modules_survive_small_changes() {
    let module = include_bytes!("../../fuzz/seeds/module.bind");
    try_mutations(super::source, module, 100);
    try_mutations(super::run, module, 20);
    try_mutations(super::run, include_bytes!("../../fuzz/seeds/data.term"), 100);
    try_mutations(super::manifest, include_bytes!("../../fuzz/seeds/operators.toml"), 100);
    try_mutations(super::stored, &include_bytes!("../../tests/formats/program-1.bmod")[44..], 100);
    try_mutations(
        super::stored,
        &include_bytes!("../../tests/formats/foreign/program-2.bmod")[44..],
        50,
    );
}

#[test]
fn json_is_read_as_the_model_reads_it() {
    try_mutations(super::json, include_bytes!("../../fuzz/seeds/values.json"), 5_000);
    for depth in [500, 501] {
        super::json(("[".repeat(depth) + &"]".repeat(depth)).as_bytes());
    }
}
