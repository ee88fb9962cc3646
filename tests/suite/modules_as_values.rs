//! `<<use m>>` on seeded random modules: it means what a copy in the manifest means, and is sound.
//!
//! Each module has a type input `T`, inputs over it, a private datatype that holds a `T`, and outputs
//! that call each other in circles. The model below computes what they must give.

use fastrand::Rng;

use crate::support::Project;

const MODULUS: i64 = 1009;
const OUTPUTS: usize = 3;

/// A back end, named after its module. Each keeps a number in its `T`.
struct BackEnd {
    name: &'static str,
    /// Two back ends can be mixed only if this is the same.
    ty: &'static str,
    source: &'static str,
    zero: i64,
    stride: i64,
}

const BACK_ENDS: [BackEnd; 4] = [
    BackEnd { name: "left", ty: "left.T", zero: 1, stride: 2, source: OPAQUE },
    BackEnd { name: "right", ty: "right.T", zero: 3, stride: 5, source: OPAQUE },
    BackEnd { name: "plain", ty: "Int", zero: 7, stride: 11, source: ALIAS },
    BackEnd { name: "simple", ty: "Int", zero: 13, stride: 17, source: ALIAS },
];
const OPAQUE: &str = "export opaque type T = T Int  export zero : T = T ZERO
    export next (t : T) : T = T (read t + STRIDE)  export read (t : T) : Int = match t with | T n -> n end";
const ALIAS: &str = "export alias T = Int  export zero : T = ZERO
    export next (t : T) : T = t + STRIDE  export read (t : T) : Int = t";

enum Expr {
    Number(i64),
    Input,
    Fuel,
    Shared,
    /// `read` after so many `next`s, through the private datatype.
    Read(i64),
    Add(Box<Expr>, Box<Expr>),
    Multiply(Box<Expr>, Box<Expr>),
    Call(usize),
    /// An output of a fresh instance of this very module, with another `k`.
    Rebind(usize, Box<Expr>),
}

#[derive(Clone, Copy)]
struct Inputs {
    k: i64,
    zero: i64,
    stride: i64,
}

impl Expr {
    fn random(rng: &mut Rng, depth: u32) -> Self {
        let mut inner = || Box::new(Self::random(&mut rng.fork(), depth.saturating_sub(1)));
        let (left, right) = if depth == 0 { (None, None) } else { (Some(inner()), Some(inner())) };
        match (rng.u8(..9), left.zip(right)) {
            (0..=3, Some((a, b))) => Self::Add(a, b),
            (4 | 5, Some((a, b))) => Self::Multiply(a, b),
            (6, Some((a, _))) => Self::Rebind(rng.usize(..OUTPUTS), a),
            (0, _) => Self::Number(rng.i64(0..9)),
            (1 | 2, _) => Self::Input,
            (3, _) => Self::Fuel,
            (4, _) => Self::Shared,
            (5..=7, _) => Self::Read(rng.i64(0..3)),
            _ => Self::Call(rng.usize(..OUTPUTS)),
        }
    }

    fn source(&self) -> String {
        match self {
            Self::Number(n) => n.to_string(),
            Self::Input => "k".to_owned(),
            Self::Fuel => "fuel".to_owned(),
            Self::Shared => "shared.n".to_owned(),
            Self::Read(n) => format!(
                "(open ({}Held zero{}))",
                "Later (".repeat(*n as usize),
                ")".repeat(*n as usize)
            ),
            Self::Add(a, b) => format!("(({} + {}) % {MODULUS})", a.source(), b.source()),
            Self::Multiply(a, b) => format!("({} * {} % {MODULUS})", a.source(), b.source()),
            Self::Call(output) => format!("(f{output} (fuel - 1))"),
            Self::Rebind(output, k) => {
                format!(
                    "(<<use m>>[..{{ zero, next, read }}, k => {}].f{output} (fuel - 1))",
                    k.source()
                )
            }
        }
    }

    fn value(&self, module: &[Expr], inputs: Inputs, fuel: i64) -> i64 {
        let value = |expr: &Expr| expr.value(module, inputs, fuel);
        match self {
            Self::Number(n) => *n,
            Self::Input => inputs.k,
            Self::Fuel => fuel,
            Self::Shared => 42,
            Self::Read(n) => inputs.zero + n * inputs.stride,
            Self::Add(a, b) => (value(a) + value(b)) % MODULUS,
            Self::Multiply(a, b) => value(a) * value(b) % MODULUS,
            Self::Call(output) => call(module, *output, inputs, fuel - 1),
            Self::Rebind(output, k) => {
                call(module, *output, Inputs { k: value(k), ..inputs }, fuel - 1)
            }
        }
    }
}

fn call(module: &[Expr], output: usize, inputs: Inputs, fuel: i64) -> i64 {
    if fuel == 0 { inputs.k } else { module[output].value(module, inputs, fuel) }
}

fn project(module: &[Expr], manifest: &str, main: &str) -> Project {
    let mut source = "use shared
        import type T  import zero : T  import next : T -> T  import read : T -> Int  import k : Int
        type Chain = Held T | Later Chain
        let held chain = match chain with | Held t -> t | Later rest -> next (held rest) end
        let open chain = read (held chain)
        export one : T = next zero\n"
        .to_owned();
    for (index, body) in module.iter().enumerate() {
        source += &format!(
            "export f{index} (fuel : Int) : Int = if fuel == 0 then k else {}\n",
            body.source()
        );
    }
    let main = format!("use left  use right  use plain  use simple\n{main}");
    let project = Project::new(
        manifest,
        &[("m", &source), ("main", &main), ("shared", "export n : Int = 42")],
    );
    for BackEnd { name, source, zero, stride, .. } in BACK_ENDS {
        let source =
            source.replace("ZERO", &zero.to_string()).replace("STRIDE", &stride.to_string());
        project.write(&format!("src/{name}.bind"), source);
    }
    project
}

fn random_module(rng: &mut Rng) -> Vec<Expr> {
    (0..OUTPUTS).map(|_| Expr::random(rng, 3)).collect()
}

#[test]
fn a_rebinding_gives_what_a_copy_with_the_same_bindings_gives() {
    for seed in 0..25 {
        let rng = &mut Rng::with_seed(seed);
        let (module, back_end, k) =
            (random_module(rng), rng.choice(&BACK_ENDS).unwrap(), rng.i64(0..99));
        let (name, inputs) =
            (back_end.name, Inputs { k, zero: back_end.zero, stride: back_end.stride });
        let manifest = format!(
            "[module.copy]\nfrom = 'm'\nbind = {{ T = '{name}', zero = '{name}', next = '{name}', read = '{name}', k = {k} }}"
        );
        let outputs = |of: &str| format!("[{of}.f0 2, {of}.f1 2, {of}.f2 1, {name}.read {of}.one]");
        let code = format!("<<use m>>[..{name}, k => {k}]");
        let main = format!(
            "use copy  let whole = {code}\nexport main : List (List Int) = [{}, {}, {}]",
            outputs("copy"),
            outputs("whole"),
            outputs(&code)
        );
        let [f0, f1, f2] =
            [(0, 2), (1, 2), (2, 1)].map(|(output, fuel)| call(&module, output, inputs, fuel));
        let expected = [[f0, f1, f2, inputs.zero + inputs.stride]; 3];
        let project = project(&module, &manifest, &main);
        assert_eq!(project.run(&["run"]).value(), format!("{expected:?}"), "seed {seed}");
        if seed % 5 == 0 {
            project.assert_linking_is_rebinding(&[]);
        }
    }
}

#[test]
fn back_ends_mix_exactly_when_their_types_are_one() {
    let (mut accepted, mut refused) = (0, 0);
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let (module, usual) = (random_module(rng), rng.usize(..BACK_ENDS.len()));
        let [zero, next, read, reader] = [(); 4].map(|()| {
            &BACK_ENDS[if rng.u8(..4) > 0 { usual } else { rng.usize(..BACK_ENDS.len()) }]
        });
        let main = format!(
            "let it = <<use m>>[zero => {}.zero, ..{}, next => {}.next, k => 5]
             export main : (Int, Int) = (it.f0 2, {}.read it.one)",
            zero.name, read.name, next.name, reader.name
        );
        let ran = project(&module, "", &main).run(&["run"]);
        if [next, read, reader].iter().all(|other| other.ty == zero.ty) {
            let inputs = Inputs { k: 5, zero: zero.zero, stride: next.stride };
            let expected = (call(&module, 0, inputs, 2), inputs.zero + inputs.stride);
            assert_eq!(ran.value(), format!("{expected:?}"), "seed {seed}");
            accepted += 1;
        } else {
            ran.assert_fails(1, "type-mismatch", &[]);
            refused += 1;
        }
    }
    assert!(accepted > 10 && refused > 10, "{accepted} accepted and {refused} refused");
}

#[test]
fn an_edit_to_open_code_is_seen_through_the_cache() {
    let main = "use parts  export main : Str = \"${<<use m>>[..parts]}\"";
    let modules = [("main", main), ("parts", "export x : Int = 1  export y : Int = 2"), ("m", "")];
    let project = Project::new("", &modules);
    for (source, expected) in [
        ("import x : Int  export a : Int = x", "{ a = 1 }"),
        ("import x : Int  export a : Int = x + 1", "{ a = 2 }"),
        ("import y : Int  export a : Int = y + 1", "{ a = 3 }"),
        ("import y : Int  export a : Int = y + 1  export b : Bool = true", "{ a = 3, b = true }"),
    ] {
        project.write("src/m.bind", source);
        assert_eq!(project.run(&["run"]).value(), format!("{expected:?}"));
    }
}

#[test]
fn a_passed_module_follows_an_edit_to_a_body_of_the_opened_one() {
    let modules = [
        ("store", "export a : Int  export b : Int"),
        ("real", "export a : Int = 1  export b : Int = 2"),
        ("site", "use store  export run : Int = store.a"),
        ("main", "use real  export main : Int = <<use site>>[store => real].run"),
    ];
    let project = Project::new("", &modules);
    assert_eq!(project.run(&["run"]).value(), "1");
    project.write("src/site.bind", "use store  export run : Int = store.b");
    assert_eq!(project.run(&["run"]).value(), "2");
}
