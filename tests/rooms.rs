//! The files of `src/` import one another in no circle, and each room uses only the rooms that
//! `docs/architecture.md` allows it.
//!
//! A file imports another if it names an item that the other defines. Re-exports only pass names
//! on, so they are followed and not counted. Tests may use anything.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// Each room, and those that it may use beside `progress`.
const ROOMS: [(&str, &str); 17] = [
    ("progress", ""),
    ("text", ""),
    ("trace", "text"),
    ("gf", ""),
    ("codec", "gf"),
    ("system", ""),
    ("capacity", "system"),
    ("code", "gf codec system capacity"),
    ("defence", "gf codec system"),
    ("repair", "gf codec system capacity code"),
    ("design", "gf codec system capacity code repair"),
    ("sim", "text trace gf codec system capacity code defence repair"),
    ("fleet", "text gf system code repair sim"),
    ("store", "text gf codec system capacity code defence repair"),
    ("scenario", "text trace gf codec system capacity code defence repair design sim fleet"),
    ("study", "text trace gf codec system capacity code defence repair design sim fleet scenario"),
    (
        "report",
        "text trace gf codec system capacity code defence repair design sim fleet store scenario study",
    ),
];

/// A path from the crate's root, such as `["gf", "matrix"]`.
type Name = Vec<String>;

#[derive(Default)]
struct Module {
    /// Every path that its code names, as written.
    paths: Vec<Name>,
    /// Those that it brings in or passes on, and whether it passes them on.
    uses: Vec<(Name, bool)>,
}

struct Modules(BTreeMap<Name, Module>);

impl Modules {
    fn read(&mut self, path: &Path, name: Name) {
        match path.file_stem().unwrap().to_str().unwrap() {
            "tests" | "main" | "lib" => {}
            "mod" => drop(self.0.insert(name, parse(&fs::read_to_string(path).unwrap()))),
            stem => {
                let name = [name, vec![stem.to_owned()]].concat();
                match fs::read_dir(path) {
                    Ok(files) => {
                        files.for_each(|file| self.read(&file.unwrap().path(), name.clone()))
                    }
                    Err(_) => drop(self.0.insert(name, parse(&fs::read_to_string(path).unwrap()))),
                }
            }
        }
    }

    /// The module that defines what `path` names, as seen from the module `at`.
    fn definer(&self, mut at: Name, path: &[String]) -> Name {
        let Some((first, rest)) = path.split_first() else { return at };
        let child = [at.clone(), vec![first.clone()]].concat();
        let uses = self.0.get(&at).into_iter().flat_map(|module| &module.uses);
        let brought =
            uses.map(|(used, _)| used).find(|used| used.len() > 1 && used.last() == Some(first));
        match (first.as_str(), brought) {
            ("crate", _) => at.clear(),
            ("super", _) => drop(at.pop()),
            ("self", _) => {}
            _ if self.0.contains_key(&child) => at = child,
            (_, Some(used)) if used[0] != *first => {
                return self.definer(at, &[used, rest].concat());
            }
            _ => return at,
        }
        self.definer(at, rest)
    }

    fn imports(&self, name: &Name) -> BTreeSet<Name> {
        let module = &self.0[name];
        let used =
            module.uses.iter().filter(|(_, is_passed_on)| !is_passed_on).map(|(path, _)| path);
        let definers = used.chain(&module.paths).map(|path| self.definer(name.clone(), path));
        // `use super::kernel;` names no item yet.
        definers.filter(|definer| definer != name && self.0.contains_key(definer)).collect()
    }
}

fn parse(text: &str) -> Module {
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut lines = code.lines().map(|line| line.split("//").next().unwrap().trim());
    let mut module = Module::default();
    while let Some(line) = lines.next() {
        match line.split_once("use ").filter(|(start, _)| is_visibility(start)) {
            Some((visibility, start)) => {
                let mut tree = start.to_owned();
                while !tree.ends_with(';') {
                    tree += lines.next().unwrap();
                }
                let paths = leaves(&tree).into_iter();
                module.uses.extend(paths.map(|path| (path, !visibility.is_empty())));
            }
            None => {
                let words = line.split(|c: char| !c.is_alphanumeric() && !"_:".contains(c));
                let paths = words.filter(|word| word.contains("::") && !line.contains("pub(in "));
                module.paths.extend(paths.flat_map(leaves));
            }
        }
    }
    module
}

/// Whether `text` is all that may stand before the keyword `use`.
fn is_visibility(text: &str) -> bool {
    text.is_empty() || text == "pub " || (text.starts_with("pub(") && text.ends_with(") "))
}

/// `a::{b, c::d}` as `a::b` and `a::c::d`.
fn leaves(tree: &str) -> Vec<Name> {
    let (mut found, mut prefixes) = (Vec::new(), Vec::new());
    for part in tree.split_inclusive(['{', '}', ',', ';']) {
        let word = part.trim_end_matches(['{', '}', ',', ';']).split(" as ").next().unwrap().trim();
        if part.ends_with('{') {
            prefixes.push(word);
        } else if !word.is_empty() {
            found.push((prefixes.concat() + word).split("::").map(str::to_owned).collect());
        }
        if part.ends_with('}') {
            prefixes.pop();
        }
    }
    found
}

fn imports() -> BTreeMap<Name, BTreeSet<Name>> {
    let mut modules = Modules(BTreeMap::new());
    let source = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("src")).unwrap();
    source.for_each(|entry| modules.read(&entry.unwrap().path(), Name::new()));
    modules.0.keys().map(|name| (name.clone(), modules.imports(name))).collect()
}

#[test]
fn imports_are_followed_through_re_exports() {
    let name = |text: &str| leaves(text).remove(0);
    let of_planner = &imports()[&name("repair::planner")];
    assert!(
        of_planner.contains(&name("gf::matrix")) && of_planner.contains(&name("repair::floors"))
    );
    assert!(!of_planner.contains(&name("gf")));
}

#[test]
fn each_room_keeps_to_those_that_it_may_use() {
    for (file, used) in imports().iter().filter(|(file, _)| file[0] != "cli") {
        let (room, allowed) = ROOMS.iter().find(|(room, _)| *room == file[0]).expect(&file[0]);
        let mut allowed: Vec<_> = allowed.split(' ').collect();
        allowed.extend([*room, "progress"]);
        assert!(used.iter().all(|other| allowed.contains(&&*other[0])), "{file:?} uses {used:?}");
    }
}

#[test]
fn no_files_import_one_another_in_a_circle() {
    let mut left = imports();
    // What imports nothing that is left, or is imported by nothing, is on no circle.
    while let Some(free) = left.iter().find_map(|(name, used)| {
        (used.is_empty() || left.values().all(|used| !used.contains(name))).then(|| name.clone())
    }) {
        left.remove(&free);
        left.values_mut().for_each(|used| _ = used.remove(&free));
    }
    let line = |(name, used): (&Name, &BTreeSet<Name>)| {
        let is_near = |other: &&Name| other[0] == name[0];
        let used: Vec<_> = used.iter().filter(is_near).map(|other| other.join("::")).collect();
        format!("{} uses {}\n", name.join("::"), used.join(", "))
    };
    assert!(
        left.is_empty(),
        "on or between circles:\n{}",
        left.iter().map(line).collect::<String>()
    );
}
