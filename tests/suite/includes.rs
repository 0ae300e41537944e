//! Grammars that span files, their headers, and their own tests.

use rulemill::{ErrorKind, Grammar, InputKind, Lint, Machine, Options, Resolver};

fn with_files(files: &[(&str, &str)]) -> Options {
    Options::new()
        .file_name("main.red")
        .resolver(Resolver::embedded(files.iter().copied()))
}

const NET: [(&str, &str); 2] = [
    (
        "lib/net.red",
        "Red [] #include %../port.red address: [ipv4 port] #test address [accept {1.2.3.4:5}]",
    ),
    (
        "port.red",
        r#"print "once" port: [":" copy number some digit]"#,
    ),
];

#[test]
fn a_file_is_found_beside_its_includer_is_included_once_and_is_saved() {
    let source = "#include %port.red net: context [#include %lib/net.red] main: [net/address]";
    let grammar = with_files(&NET).compile(source).unwrap();
    let loaded = Grammar::load(&grammar.save()).unwrap();
    for grammar in [grammar.starting_at("net/address").unwrap(), grammar, loaded] {
        assert_eq!(grammar.printed(), "once\n");
        assert_eq!(
            Machine::new(&grammar)
                .run("192.0.2.1:80")
                .unwrap()
                .text("number")
                .unwrap(),
            "80"
        );
        assert!(matches!(&grammar.test().unwrap()[..], [case] if case.failure().is_none()));
    }
}

#[test]
fn an_error_names_the_file_that_it_is_in() {
    let files = [
        ("a.red", "\n#include %main.red"),
        ("b.red", "x: [\n\n\"]"),
        ("c.red", "\n\n\n1 / 0"),
    ];
    for (source, message, file, line) in [
        (
            "#include %a.red",
            "main.red > a.red > main.red",
            Some("a.red"),
            2,
        ),
        ("#include %b.red", "", Some("b.red"), 3),
        ("#include %c.red", "zero", Some("c.red"), 4),
        ("\n#include %d.red", "d.red", None, 2),
        ("#include d", "%file.red", None, 1),
    ] {
        let error = with_files(&files).compile(source).unwrap_err();
        let at = error.location().unwrap();
        assert!(error.message().contains(message), "{error}");
        assert_eq!(
            (at.file().map(|(name, _)| name), at.line()),
            (file, line),
            "{error}"
        );
    }
    assert_eq!(
        Grammar::new("#include %Cargo.toml").unwrap_err().kind(),
        ErrorKind::Grammar
    );
}

#[cfg(all(unix, feature = "cli"))]
#[test]
fn a_folder_s_resolver_stays_in_it() {
    let folder = crate::shell::Folder::new();
    let inner = folder.0.path().join("inner");
    std::fs::create_dir(&inner).unwrap();
    let outer = folder.file("outer.red", "main: []");
    folder.file("inner/own.red", "\u{FEFF}main: []");
    std::os::unix::fs::symlink(&outer, inner.join("link.red")).unwrap();
    let compile = |name: &str| {
        Options::new()
            .resolver(Resolver::folder(&inner))
            .compile(&format!("#include %{name}"))
    };
    compile("./own.red").unwrap();
    for name in ["../outer.red", "link.red", &outer] {
        assert!(
            compile(name).unwrap_err().message().contains("outside"),
            "{name}"
        );
    }
}

#[test]
fn the_header_sets_what_the_options_leave_open() {
    let source = r#"Red [case: true as: binary rule: start rollback: yes] start: [opt [copy a "a" "!"] "a"]"#;
    let grammar = Grammar::load(&Grammar::new(source).unwrap().save()).unwrap();
    assert_eq!(
        (
            grammar.is_case_sensitive(),
            grammar.input_kind(),
            grammar.rule()
        ),
        (true, InputKind::Binary, Some("start"))
    );
    assert!(Machine::new(&grammar).run(b"a").unwrap().get("a").is_none());
    assert!(
        !Options::new()
            .case_sensitive(false)
            .compile(source)
            .unwrap()
            .is_case_sensitive()
    );
    assert_eq!(
        Grammar::new(r#"Red [case: "yes"] main: [skip]"#)
            .unwrap()
            .check()[0]
            .lint(),
        Lint::IgnoredSetting
    );
}

#[test]
fn each_failing_case_is_told_at_its_place() {
    let source = "n: [some integer]\n#test n [\naccept {x}\nreject {1}\nyield {1-2} {1 2}\nyield {1-2} {1} {-2}\n]";
    let cases = Options::new().test(source).unwrap();
    let failing: Vec<_> = cases
        .iter()
        .filter(|it| it.failure().is_some())
        .map(|it| it.location().unwrap().line())
        .collect();
    assert_eq!((cases.len(), failing), (4, vec![3, 4, 5]));
    for malformed in [
        "#test absent [reject {a}]",
        "#test digit [allow {1}]",
        "#test digit [yield {1} {[}]",
        "#test digit [accept]",
    ] {
        assert_eq!(
            Options::new().test(malformed).unwrap_err().kind(),
            ErrorKind::Grammar,
            "{malformed}"
        );
    }
}
