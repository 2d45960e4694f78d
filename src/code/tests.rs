use itertools::{Itertools, iproduct};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::capacity;
use crate::gf::{Kernel, Matrix, reference};
use crate::system::{Links, Node, NodeId, System};

fn build(kind: Kind, (n, k, d): (usize, usize, usize)) -> Result<LinearCode, CodeError> {
    Ok(Construction::new(kind, &System::uniform(n, k, d, 1, 1)?)?.build(Kernel::default()))
}

fn lrc(data: usize, groups: usize, global: usize) -> LinearCode {
    let lrc = Lrc { data, groups, global };
    let nodes = System::uniform(lrc.n(), lrc.k(), lrc.k(), 1, 1).unwrap();
    Construction::lrc(lrc, &nodes).unwrap().build(Kernel::default())
}

fn naive_rank(rows: &[Matrix], nodes: impl IntoIterator<Item = usize>) -> usize {
    reference::rank(nodes.into_iter().flat_map(|node| rows[node].rows()))
}

fn json_of(code: &LinearCode) -> String {
    let mut bytes = Vec::new();
    code.write_json(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

fn read(text: &str) -> Result<LinearCode, CodeError> {
    Draft::from_json("test", text)?.finish(None, Kernel::default())
}

/// Small, sparse and often deficient.
fn arbitrary_rows(rng: &mut ChaCha8Rng) -> Vec<Matrix> {
    let width = rng.random_range(2..6);
    let node = |_| {
        let mut rows = Matrix::zero(rng.random_range(1..3), width);
        rows.rows_mut()
            .flatten()
            .for_each(|byte| *byte = rng.random_range(0..4u8).saturating_sub(1));
        rows
    };
    (0..width + 1).map(node).collect()
}

#[test]
fn every_construction_works_on_every_small_shape_that_it_takes() {
    let shapes = iproduct!(2..=7, 1..7, 1..7).filter(|&(n, k, d)| k <= d && d < n);
    let mut built = 0;
    for (&kind, shape) in iproduct!(&Kind::NAMED[1..], shapes.collect_vec()) {
        let Ok(code) = build(kind, shape) else { continue };
        let (system, check) = (code.system(), code.check(Kernel::default()));
        let case = format!("{kind} on {shape:?}");
        assert!(check.collectors.exhaustive && check.collectors.are_survived(), "{case}");
        assert!(check.repairs.exhaustive && check.repairs.by_decoding.is_empty(), "{case}");
        let last = system.n() - system.k()..system.n();
        assert_eq!(naive_rank(&code.rows, last), code.file_symbols(), "{case}");
        if kind != Kind::Lrc && !kind.follows_custom() {
            // No code of this kind leaves room below the cut bound, or sends more than its β.
            assert_eq!(
                capacity::exact(system).unwrap().symbols,
                code.file_symbols() as u64,
                "{case}"
            );
            let gamma = system.d() as u64 * system.helper_betas().unwrap()[0];
            assert_eq!(check.repairs.download_ratio, gamma as f64 / system.nodes()[0].alpha as f64);
        }
        assert_eq!(Construction::of(code.description(), system).unwrap().system(), system);
        built += 1;
    }
    assert!(built > 280, "{built}");
}

#[test]
fn the_nearest_parameters_are_taken() {
    for (kind, shape, nearest) in [
        (Kind::ProductMatrixMsr, (14, 10, 13), (14, 7, 13)),
        (Kind::ProductMatrixMsr, (10, 5, 7), (10, 5, 8)),
        (Kind::Clay, (6, 4, 4), (6, 4, 5)),
        (Kind::ProductMatrixMbr, (300, 2, 2), (256, 2, 2)),
    ] {
        let (message, (n, k, d)) = (build(kind, shape).unwrap_err().to_string(), nearest);
        assert!(message.ends_with(&format!("n = {n}, k = {k}, d = {d}")), "{message}");
        assert!(build(kind, nearest).is_ok());
    }
    // Its α is 15, whose powers would repeat in a plain Vandermonde row.
    assert!(
        build(Kind::ProductMatrixMsr, (32, 16, 30))
            .unwrap()
            .check(Kernel::default())
            .collectors
            .are_survived()
    );
}

#[test]
fn an_lrc_survives_all_that_its_layout_can() {
    let Check { survives, beyond, repairs, .. } = lrc(12, 2, 2).check(Kernel::default());
    assert_eq!((survives, beyond.survived, beyond.sets), (3, 1568, 1820));
    assert_eq!(repairs.read_ratio, (14.0 * 6.0 + 2.0 * 12.0) / 16.0);
    for (data, groups, global) in
        [(6, 2, 2), (7, 3, 1), (9, 3, 2), (10, 2, 4), (18, 1, 2), (4, 4, 0)]
    {
        assert_eq!(lrc(data, groups, global).check(Kernel::default()).survives, global + 1);
    }
}

#[test]
fn an_lrc_is_maximally_recoverable_on_up_to_17_groups() {
    // Of four losses, no code survives a whole group of three with one global parity, or two of a
    // group with both.
    let fatal_sets = |groups: usize| {
        let beyond = lrc(2 * groups, groups, 2).check(Kernel::default()).beyond;
        assert!(beyond.exhaustive);
        (beyond.sets - beyond.survived) as usize
    };
    assert_eq!(fatal_sets(17), 17 * (2 + 3));
    assert!(fatal_sets(18) > 18 * (2 + 3));
}

#[test]
fn repair_by_transfer_meets_the_capacity_on_any_symmetric_links() {
    let (rng, mut built) = (&mut ChaCha8Rng::seed_from_u64(1), 0);
    for _ in 0..150 {
        let n = rng.random_range(2..8);
        let (k, mut links) = (rng.random_range(1..n), vec![vec![0; n]; n]);
        for [a, b] in (0..n).array_combinations() {
            links[a][b] = rng.random_range(0..5);
            links[b][a] = links[a][b];
        }
        let touching = |set: Vec<usize>| {
            let edges = (0..n)
                .array_combinations()
                .filter(|ends: &[_; 2]| ends.iter().any(|it| set.contains(it)));
            edges.map(|[a, b]| links[a][b]).sum::<u64>()
        };
        let least = (0..n).combinations(k).map(touching).min().unwrap();
        let asked = System::new(k, n - 1, vec![Node::new(1); n], Links::Matrix(links), Vec::new());
        let Ok(construction) = Construction::new(Kind::RepairByTransfer, &asked.unwrap()) else {
            assert_eq!(least, 0);
            continue;
        };
        let (code, capacity) =
            (construction.build(Kernel::default()), capacity::exact(construction.system()));
        assert_eq!([capacity.unwrap().symbols, code.file_symbols() as u64], [least; 2]);
        let check = code.check(Kernel::default());
        assert!(check.collectors.are_survived() && check.repairs.read_ratio == 1.0);
        built += 1;
    }
    assert!(built > 130);
}

#[test]
fn reed_solomon_on_unequal_nodes_holds_the_k_smallest_and_downloads_them() {
    for alphas in [[3, 1, 0, 4, 2, 2], [90, 30, 60, 120, 60, 30]] {
        let asked = System::per_helper(3, 5, &alphas, &[1; 6]).unwrap();
        let code = Construction::new(Kind::ReedSolomon, &asked).unwrap().build(Kernel::default());
        let (check, smallest) =
            (code.check(Kernel::default()), alphas.iter().k_smallest(3).sum::<u64>());
        assert!(check.collectors.are_survived() && code.file_symbols() as u64 == smallest);
        let sent = smallest * alphas.iter().filter(|&&alpha| alpha > 0).count() as u64;
        assert_eq!(check.repairs.download_ratio, sent as f64 / asked.total_alpha() as f64);
    }
}

#[test]
fn losses_and_least_repairs_agree_with_trying_everything() {
    let (rng, mut repaired) = (&mut ChaCha8Rng::seed_from_u64(2), 0);
    for _ in 0..60 {
        let rows = arbitrary_rows(rng);
        let (n, width) = (rows.len(), rows[0].column_count());
        let code =
            Draft::new("any", rows.clone()).unwrap().finish(None, Kernel::default()).unwrap();
        let check = code.check(Kernel::default());
        let decoding = |lost| {
            (0..n)
                .combinations(n - lost)
                .filter(|set| naive_rank(&rows, set.clone()) == width)
                .count()
        };
        let all_decode = |&lost: &usize| decoding(lost) == (0..n).combinations(lost).count();
        assert_eq!(check.survives, (1..n).take_while(all_decode).count());
        assert_eq!(check.beyond.survived as usize, decoding(check.survives + 1));
        let shown = check.beyond.undecodable_set.unwrap();
        assert!(naive_rank(&rows, shown.iter().map(|node| node.index())) < width);

        assert_eq!(check.repairs.known_least, Some(true));
        for node in 0..n {
            let others = (0..n).filter(|&it| it != node).flat_map(|it| rows[it].rows());
            let gives_it = |set: &Vec<&[u8]>| {
                reference::rank(set.clone())
                    == reference::rank(set.iter().copied().chain(rows[node].rows()))
            };
            let least = others.powerset().find(gives_it).map(|set| set.len());
            let found = code.recipes(NodeId::from_index(node)).first();
            let sent = |recipe: &Recipe| recipe.parts.iter().map(|it| it.matrix.row_count()).sum();
            assert_eq!(found.map(sent), least);
            repaired += usize::from(least.is_some());
        }
    }
    assert!(repaired > 150);
}

#[test]
fn the_search_finds_clays_repairs_without_claiming_too_much() {
    let rows = build(Kind::Clay, (6, 4, 5)).unwrap().rows;
    let code = Draft::new("clay", rows).unwrap().finish(None, Kernel::default()).unwrap();
    let repairs = code.check(Kernel::default()).repairs;
    assert_eq!((repairs.download_ratio, repairs.known_least), (2.5, Some(false)));
}

#[test]
fn a_code_written_out_is_judged_the_same_in_any_basis() {
    let (rng, kernel) = (&mut ChaCha8Rng::seed_from_u64(3), Kernel::default());
    let unequal = System::per_helper(2, 3, &[1, 2, 3, 2], &[1; 4]).unwrap();
    let codes = Kind::NAMED[1..].iter().map(|&kind| build(kind, (6, 3, 5)).unwrap());
    let more = [
        build(Kind::Clay, (7, 4, 5)).unwrap(),
        Construction::new(Kind::ReedSolomon, &unequal).unwrap().build(kernel),
    ];
    for code in codes.chain(more) {
        let size = code.file_symbols();
        let mut draws = std::iter::repeat_with(|| Matrix::random(size, size, rng));
        let basis = draws.find(|basis| basis.rank(kernel) == size).unwrap();
        let rows = code.rows.iter().map(|rows| rows.times(&basis, kernel)).collect();
        let mut moved = LinearCode { rows, ..code.clone() };
        let back = read(&json_of(&moved)).unwrap();
        assert_eq!(back.check(kernel), code.check(kernel), "{}", code.name);
        // Hitchhiker and LESS give each helper the most that it ever sends, and a file each link.
        let has_uneven_links = [Kind::Hitchhiker, Kind::Less].contains(&code.description.kind);
        assert!(has_uneven_links || back.system() == code.system(), "{}", code.name);

        // Where a repair sends less than the file, nothing can make up for a wrong coefficient.
        if ![Kind::Replication, Kind::ReedSolomon].contains(&code.description.kind) {
            moved.rows[1].rows_mut().next().unwrap()[0] ^= 1;
            assert!(
                matches!(read(&json_of(&moved)), Err(CodeError::WrongRepair { .. })),
                "{}",
                code.name
            );
        }
    }
}

/// A repair of a share builds its code again, so stored shares depend on these.
#[test]
fn the_constructions_never_change() {
    let codes = Kind::NAMED[1..].iter().map(|&kind| build(kind, (7, 3, 6)).unwrap());
    let less = build(Kind::Less, (14, 10, 13)).unwrap();
    let unequal = System::per_helper(2, 3, &[2, 4, 6, 4], &[2; 4]).unwrap();
    let sized = [Kind::ReedSolomon, Kind::RepairByTransfer]
        .map(|kind| Construction::new(kind, &unequal).unwrap().build(Kernel::default()));
    let hash = |code: LinearCode| {
        let bytes = code.rows.iter().flat_map(Matrix::rows).flatten().copied().collect_vec();
        blake3::hash(&bytes).to_hex()[..6].to_owned()
    };
    let hashes = codes.chain(sized).chain([lrc(12, 2, 2), lrc(11, 3, 4), less]).map(hash).join(" ");
    assert_eq!(
        hashes,
        "86a47f fbfd72 f07461 01a738 aa4b75 9c6cff 87ca4f acbfbf d561ad bd20a7 e0964d a804cf e2344a 6c5f5c b9e2af"
    );
}

#[test]
fn no_damage_to_a_file_makes_its_reader_panic() {
    let (rng, text) =
        (&mut ChaCha8Rng::seed_from_u64(4), json_of(&build(Kind::Clay, (4, 2, 3)).unwrap()));
    let words =
        ["0", "9", "-1", "[]", "\"\"", "null", "4", "[[]]", "99999999999999999999", "é", ""];
    let mut taken = 0;
    for _ in 0..3000 {
        let (mut damaged, at) = (text.clone(), rng.random_range(0..text.len()));
        damaged.replace_range(
            at..text.len().min(at + rng.random_range(0..3)),
            words[rng.random_range(0..words.len())],
        );
        taken += usize::from(read(&damaged).is_ok());
    }
    assert!((100..2000).contains(&taken), "{taken}");
}

/// Tiny shapes, where rows, helpers and matrices are often empty, through all that is done with a code.
#[test]
fn no_degenerate_code_makes_anything_panic() {
    use serde_json::json;

    use crate::repair::Planner;
    use crate::sim::{Eavesdropper, RunSettings, run};

    let (rng, mut taken) = (&mut ChaCha8Rng::seed_from_u64(5), 0);
    let matrix = |width: usize, rng: &mut ChaCha8Rng| {
        let row_count = [0, 1, 1, 1, 2][rng.random_range(0..5)];
        let row = |_| (0..width).map(|_| rng.random_range(0..3u8)).collect_vec();
        (0..row_count).map(row).collect_vec()
    };
    for _ in 0..3000 {
        let (n, width) = (rng.random_range(1..5), rng.random_range(0..4));
        let nodes = (0..n).map(|_| matrix(width, rng)).collect_vec();
        let mut file = json!({ "nodes": nodes });
        if rng.random_bool(0.5) {
            let helper =
                |node: usize| json!({ "node": node + 1, "matrix": matrix(nodes[node].len(), rng) });
            let helpers = (1..n).map(helper).collect_vec();
            file["repairs"] =
                json!([{ "node": 1, "helpers": helpers, "trim": rng.random_bool(0.3) }]);
            if rng.random_bool(0.3) {
                file["repairs"][0]["choose"] = rng.random_range(0..=n).into();
            }
            if rng.random_bool(0.2) {
                file["repairs"][0]["mix"] = json!(matrix(rng.random_range(0..3), rng));
            }
        }
        for key in ["k", "d"] {
            if rng.random_bool(0.3) {
                file[key] = rng.random_range(0..=n).into();
            }
        }
        println!("{file}");
        let Ok(code) = read(&file.to_string()) else { continue };
        taken += 1;
        let mut settings = RunSettings::new(&b"bytes"[..]);
        settings.failures.count = 3;
        settings.eavesdropper = rng.random_bool(0.5).then(|| Eavesdropper::new(2));
        let result = run(&Planner::exact(code), &settings, |_| Ok(())).unwrap();
        assert!(result.verdict().is_ok(), "{file}");
    }
    assert!(taken > 300, "{taken}");
}

fn structured_codes() -> impl Iterator<Item = LinearCode> {
    let shapes = [(6, 4, 5), (7, 3, 5), (9, 6, 7), (9, 4, 8), (10, 7, 9), (20, 9, 18)];
    let kinds = [Kind::Clay, Kind::ProductMatrixMbr, Kind::ProductMatrixMsr];
    iproduct!(kinds, shapes).filter_map(|(kind, shape)| build(kind, shape).ok())
}

#[test]
fn sparse_steps_decode_from_any_k_nodes() {
    let (rng, kernel) = (&mut ChaCha8Rng::seed_from_u64(1), Kernel::default());
    for code in structured_codes() {
        let (system, structure) = (code.system(), code.structure.as_ref().unwrap());
        for _ in 0..5 {
            let nodes = rand::seq::index::sample(rng, system.n(), system.k());
            let nodes = nodes.into_iter().map(NodeId::from_index).collect_vec();
            let given = nodes.iter().flat_map(|&node| code.places(node)).collect_vec();
            let steps =
                structure.circuit(&given, structure.file(), kernel).unwrap().into_transform(kernel);
            let rows = nodes.iter().flat_map(|&node| code.rows(node).rows());
            assert_eq!(
                steps.times(code.file_symbols(), rows),
                Matrix::identity(code.file_symbols())
            );
            let too_few = &given[code.places(nodes[0]).len()..];
            assert!(structure.circuit(too_few, structure.file(), kernel).is_none());
        }
    }
}

#[test]
fn sparse_steps_change_no_verdict_and_no_repair() {
    let (kernel, mut stepwise_repairs) = (Kernel::default(), 0);
    for code in structured_codes().filter(|code| code.system().n() <= 10) {
        let dense = LinearCode { structure: None, ..code.clone() };
        assert_eq!(code.check(kernel), dense.check(kernel));
        for node in code.system().ids() {
            let recipe = &code.recipes(node)[0];
            let helpers = recipe.helper_sets(1, &mut ChaCha8Rng::seed_from_u64(1)).remove(0);
            let download = code.download(recipe, &helpers, kernel);
            let mix = code.mix(node, &download, kernel).unwrap();
            assert_eq!(mix, dense.mix(node, &download, kernel).unwrap());
            stepwise_repairs += usize::from(mix.transform(kernel).is_some());
        }
    }
    assert!(stepwise_repairs >= 10, "{stepwise_repairs}");
}

#[test]
fn peeling_proves_just_the_sets_of_clay_that_decode() {
    let (code, kernel) = (build(Kind::Clay, (7, 4, 6)).unwrap(), Kernel::default());
    let is_mds = |generator: &Matrix| losses::is_mds(generator, kernel);
    let proof = peeling_proof::PeelingProof::of(code.structure.as_ref().unwrap(), is_mds).unwrap();
    for sets in code.system().ids().powerset().collect_vec().chunks(64) {
        let places =
            sets.iter().map(|set| set.iter().map(|&it| code.places(it)).collect()).collect_vec();
        let decodes =
            |set: &Vec<NodeId>| naive_rank(&code.rows, set.iter().map(|it| it.index())) == 108;
        assert_eq!(proof.shows_decodable(&places), sets.iter().map(decodes).collect_vec());
    }
    // Its relations are more than its unknowns, so encoding does not show that all hold.
    let mbr = build(Kind::ProductMatrixMbr, (7, 4, 6)).unwrap();
    assert!(peeling_proof::PeelingProof::of(mbr.structure.as_ref().unwrap(), |_| true).is_none());
}
