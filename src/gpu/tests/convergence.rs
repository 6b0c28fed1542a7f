//! No subgroup operation may follow a branch on which a subgroup's lanes could part, because Vulkan does not promise
//! that they meet again. A software adapter would never show the fault, so the kernels' code is searched for it.

use std::collections::HashSet;

use naga::{AddressSpace, Block, Expression, Function, Handle, Module, Statement};

/// What a stretch of code may do.
#[derive(Clone, Copy, Default)]
struct Effect {
    shuffles: bool,
    parts: bool,
    shuffles_after_parting: bool,
}

impl Effect {
    fn or(self, other: Self) -> Self {
        Self {
            shuffles: self.shuffles | other.shuffles,
            parts: self.parts | other.parts,
            shuffles_after_parting: self.shuffles_after_parting | other.shuffles_after_parting,
        }
    }

    fn then(self, next: Self) -> Self {
        self.or(next).or(Self { shuffles_after_parting: self.parts & next.shuffles, ..self })
    }
}

/// A value of the function with this index that may differ between lanes.
#[derive(PartialEq, Eq, Hash)]
enum Varying {
    Expression(usize, usize),
    Argument(usize, u32),
    Local(usize, usize),
    Result(usize),
}

struct Search<'a> {
    module: &'a Module,
    varying: HashSet<Varying>,
    effects: Vec<Effect>,
}

impl Search<'_> {
    fn varies(&self, owner: usize, function: &Function, value: Handle<Expression>) -> bool {
        self.varying.contains(&Varying::Expression(owner, value.index()))
            || match function.expressions[value] {
                Expression::FunctionArgument(at) => self.varying.contains(&Varying::Argument(owner, at)),
                Expression::LocalVariable(local) => {
                    self.varying.contains(&Varying::Local(owner, local.index()))
                }
                Expression::CallResult(called) => self.varying.contains(&Varying::Result(called.index())),
                Expression::GlobalVariable(global) => {
                    self.module.global_variables[global].space != AddressSpace::Uniform
                }
                _ => false,
            }
    }

    fn note(&mut self, value: Varying, varies: bool) {
        self.varying.extend(varies.then_some(value));
    }

    fn block(&mut self, owner: usize, function: &Function, block: &Block) -> Effect {
        block.iter().fold(Effect::default(), |before, statement| {
            before.then(self.statement(owner, function, statement))
        })
    }

    fn statement(&mut self, owner: usize, function: &Function, statement: &Statement) -> Effect {
        let (nothing, shuffle) = (Effect::default(), Effect { shuffles: true, ..Effect::default() });
        let varies = |search: &Self, value| search.varies(owner, function, value);
        match *statement {
            Statement::Emit(ref values) => {
                for value in values.clone() {
                    let any = operands(&function.expressions[value])
                        .into_iter()
                        .any(|operand| varies(self, operand));
                    self.note(Varying::Expression(owner, value.index()), any);
                }
            }
            Statement::Store { pointer, value } => {
                let mut roots = std::iter::successors(Some(pointer), |&at| {
                    operands(&function.expressions[at]).first().copied()
                });
                let local = roots.find_map(|at| match function.expressions[at] {
                    Expression::LocalVariable(local) => Some(local.index()),
                    _ => None,
                });
                if let Some(local) = local {
                    self.note(Varying::Local(owner, local), varies(self, value) || varies(self, pointer));
                }
            }
            Statement::Return { value: Some(value) } => {
                self.note(Varying::Result(owner), varies(self, value))
            }
            Statement::Call { function: called, ref arguments, .. } => {
                for (at, &argument) in (0..).zip(arguments) {
                    self.note(Varying::Argument(called.index(), at), varies(self, argument));
                }
                return self.effects[called.index()];
            }
            Statement::Block(ref block) => return self.block(owner, function, block),
            Statement::If { condition, ref accept, ref reject } => {
                let either = self.block(owner, function, accept).or(self.block(owner, function, reject));
                return Effect { parts: varies(self, condition), ..nothing }.then(either);
            }
            Statement::Loop { ref body, ref continuing, break_if: None } => {
                let submission =
                    self.block(owner, function, body).then(self.block(owner, function, continuing));
                return submission.then(submission);
            }
            Statement::SubgroupGather { result, .. } => {
                self.note(Varying::Expression(owner, result.index()), true);
                return shuffle;
            }
            Statement::SubgroupCollectiveOperation {
                collective_op: naga::CollectiveOperation::Reduce,
                ..
            }
            | Statement::SubgroupBallot { .. } => return shuffle,
            Statement::Return { value: None } | Statement::Break | Statement::Continue => {}
            Statement::ControlBarrier(_) => {}
            ref other => panic!("the search does not know {other:?}"),
        }
        nothing
    }
}

fn operands(expression: &Expression) -> Vec<Handle<Expression>> {
    match *expression {
        Expression::Compose { ref components, .. } => components.clone(),
        Expression::Access { base, index } => vec![base, index],
        Expression::Binary { left, right, .. } => vec![left, right],
        Expression::Select { condition, accept, reject } => vec![condition, accept, reject],
        Expression::Math { arg, arg1, arg2, arg3, .. } => {
            [Some(arg), arg1, arg2, arg3].into_iter().flatten().collect()
        }
        Expression::AccessIndex { base: one, .. }
        | Expression::Splat { value: one, .. }
        | Expression::Swizzle { vector: one, .. }
        | Expression::Load { pointer: one }
        | Expression::Unary { expr: one, .. }
        | Expression::Relational { argument: one, .. }
        | Expression::As { expr: one, .. } => vec![one],
        _ => Vec::new(),
    }
}

/// The first function of a kernel in which a subgroup operation may follow a parting, if there is one.
pub(super) fn first_fault(module: &Module) -> Option<String> {
    let functions: Vec<_> = module
        .functions
        .iter()
        .map(|(_, function)| function)
        .chain([&module.entry_points[0].function])
        .collect();
    let built_in = (0..8).map(|at| Varying::Argument(functions.len() - 1, at));
    let mut search =
        Search { module, varying: built_in.collect(), effects: vec![Effect::default(); functions.len()] };
    loop {
        let known = search.varying.len();
        for (owner, function) in functions.iter().enumerate() {
            search.effects[owner] = search.block(owner, function, &function.body);
        }
        if search.varying.len() == known {
            let at = search.effects.iter().position(|effect| effect.shuffles_after_parting)?;
            return functions[at].name.clone();
        }
    }
}

#[test]
fn the_search_finds_each_way_of_parting() {
    let fault = |body: &str| {
        let source = format!(
            "var<private> v: f32;
             fn store(i: u32) {{ if i == 0 {{ v = 1.0; }} }}
             @compute @workgroup_size(64) fn main(@builtin(local_invocation_index) i: u32) {{ {body} }}"
        );
        first_fault(
            &naga::front::wgsl::parse_str(&source.replace("SHUFFLE", "v = subgroupShuffleXor(v, 1u);"))
                .unwrap(),
        )
    };
    for body in [
        "if i > 7 { return; } SHUFFLE",
        "store(i); SHUFFLE",
        "for (var k = 0; k < 2; k++) { SHUFFLE store(i); }",
        "var end = 1u; end += i; for (var k = 0u; k < end; k++) { SHUFFLE }",
        "SHUFFLE if v > 0.0 { v = 0.0; } SHUFFLE",
    ] {
        assert_eq!(fault(body).as_deref(), Some("main"), "{body}");
    }
    assert_eq!(fault("if subgroupAll(i > 7) { return; } store(1u); SHUFFLE if i == 0 { v = 2.0; }"), None);
}
