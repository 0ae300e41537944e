//! The names of files. Nothing here touches one.

use rulemill_values::{Heap, Series, Type, Value};

use super::{Arguments, Native, function, series};
use crate::{Realm, Result};

pub(super) const NATIVES: &[Native] = &[
    function!("split-path", "file!|url!", Plain(split_path)),
    function!("suffix?", "any-string!", Plain(suffix)),
    function!("dirize", "any-string!", Plain(dirize)),
    function!(
        "dir?",
        "file!|url!",
        Plain(|realm, &[name, ..]| Ok(text(&realm.heap, series(name)?)
            .ends_with(['/', '\\'])
            .into()))
    ),
];

fn text(heap: &Heap, name: Series) -> String {
    heap.charge(heap.length(name));
    heap.text(name).into_owned()
}

fn split_path(realm: &mut Realm, &[name, ..]: &Arguments) -> Result<Value> {
    let (heap, name) = (&mut realm.heap, series(name)?);
    let path = text(heap, name);
    let (folder, file) = match path.as_str() {
        "/" | "./" | "../" => (path.clone(), None),
        "." | ".." => (path.clone() + "/", None),
        _ => match path.strip_suffix('/').unwrap_or(&path).rfind('/') {
            Some(slash) => (path[..=slash].into(), Some(&path[slash + 1..])),
            None => ("./".into(), Some(path.as_str())),
        },
    };
    let file = file.map_or(Value::None, |file| heap.add_series(Type::File, file).into());
    let folder = heap.add_series(name.datatype, folder.as_str()).into();
    Ok(heap.add_block(vec![folder, file]))
}

fn suffix(realm: &mut Realm, &[name, ..]: &Arguments) -> Result<Value> {
    let path = text(&realm.heap, series(name)?);
    let suffix = path
        .rfind('.')
        .map(|dot| &path[dot..])
        .filter(|suffix| !suffix.contains('/'));
    Ok(suffix.map_or(Value::None, |suffix| {
        realm.heap.add_series(Type::File, suffix).into()
    }))
}

fn dirize(realm: &mut Realm, &[name, ..]: &Arguments) -> Result<Value> {
    let name = series(name)?;
    let path = text(&realm.heap, name);
    let folder = format!("{}/", path.strip_suffix('/').unwrap_or(&path));
    Ok(realm.heap.add_series(name.datatype, folder.as_str()).into())
}
