//! Evaluates the syntax tree of an expression into the graph.

use super::{
    calls::{Callee, Operand},
    field::Field,
    graph::{Graph, Leaf, Scalar},
    math::Elementary,
    vocabulary::{Over, Word, look_up},
};
use crate::{Error, Result};
use unisolve_compiler::{
    exact::to_f64,
    tensor::Tensor,
    text::{Argument, Expr, ExprKind, Infix, Place},
};
use unisolve_elements::prelude::*;

/// The names and the domains of integration that the language itself does not know.
pub(crate) trait Names {
    /// The user's names, which may hide the words that are not reserved.
    fn names(&self) -> Vec<&str>;

    /// The value of the name at this position.
    fn value(&self, position: usize) -> Result<Field>;

    /// The measure over the groups or the point that `labels` name, or over everything if there are none.
    fn measure(&self, over: Over, labels: &[&Expr]) -> Result<Scalar>;

    /// The derivative in time.
    fn rate(&self, of: Scalar) -> Result<Scalar>;
}

/// A graph, with the meaning of the names in it.
pub(crate) struct Evaluator<'a> {
    pub graph: &'a Graph,
    pub names: &'a dyn Names,
}

impl Evaluator<'_> {
    pub fn evaluate(&self, expr: &Expr) -> Result<Field> {
        let field = match &expr.kind {
            ExprKind::Number(value) => Ok(Tensor::scalar(to_f64(value).into())),
            ExprKind::Name(name) => self.name(name),
            ExprKind::List(members) => {
                let members = members.iter().map(|member| self.evaluate(member));
                Tensor::stack(&members.collect::<Result<Vec<_>>>()?)
            }
            ExprKind::Negate(operand) => {
                self.evaluate(operand)?.map(|entry| Ok(entry.scaled(-1.0)))
            }
            ExprKind::Power(base, exponent) => {
                let power = self.graph.raise(self.scalar(base)?, self.scalar(exponent)?);
                Ok(Tensor::scalar(power))
            }
            ExprKind::Index(base, index) => match self.scalar(index)?.constant() {
                Some(index) if index.fract() == 0.0 => self.evaluate(base)?.at(index as i64),
                _ => Err(index.place.error("an index must be a whole number")),
            },
            ExprKind::Chain(first, rest) => self.chain(self.evaluate(first)?, rest),
            ExprKind::Call(name, place, arguments) => self.call(name, place, arguments),
        };
        let field = field
            .and_then(|field| self.graph.check().map(|()| field))
            .map_err(|error| error.at(&expr.place))?;
        if field.entries.iter().any(|entry| !entry.scale.is_finite()) {
            return Err(expr.place.error("this is not a finite number"));
        }
        Ok(field)
    }

    fn scalar(&self, expr: &Expr) -> Result<Scalar> {
        let entry = self.evaluate(expr)?.as_scalar().copied();
        entry.map_err(|error| error.at(&expr.place))
    }

    fn name(&self, typed: &str) -> Result<Field> {
        #[derive(Clone, Copy)]
        enum Meaning {
            Own(usize),
            Word(Word),
        }
        let own = self.names.names().into_iter().zip((0..).map(Meaning::Own));
        let words = Word::NAMES.map(|(name, word)| (name, Meaning::Word(word)));
        match look_up("name", typed, &own.chain(words).collect::<Vec<_>>())? {
            (_, Meaning::Own(position)) => self.names.value(position),
            (name, Meaning::Word(word)) => {
                word.value(name, self.graph, |over| self.names.measure(over, &[]))
            }
        }
    }

    fn call(&self, typed: &str, place: &Place, arguments: &[Argument]) -> Result<Field> {
        #[derive(Clone, Copy)]
        enum Meaning {
            Elementary(Callee),
            Measure(Over),
            Rate,
        }
        let functions = Callee::all().map(|(name, callee)| (name, Meaning::Elementary(callee)));
        let measures = Over::NAMES.map(|(name, over)| (name, Meaning::Measure(over)));
        let table: Vec<_> = functions
            .chain(measures)
            .chain([("dt", Meaning::Rate)])
            .collect();
        let (name, meaning) =
            look_up("function", typed, &table).map_err(|error| error.at(place))?;

        let count = match meaning {
            Meaning::Elementary(callee) => callee.argument_count(),
            Meaning::Measure(Over::Point) | Meaning::Rate => 1,
            Meaning::Measure(_) => arguments.len(),
        };
        let is_plain = |argument: &Argument| argument.plain().is_some();
        if arguments.len() != count || !arguments.iter().all(is_plain) {
            let plural = if count == 1 { "" } else { "s" };
            return Err(Error::new(format!(
                "`{name}` takes {count} plain argument{plural}"
            )));
        }
        let values = arguments.iter().map(|argument| &argument.value);
        match meaning {
            Meaning::Measure(over) => self
                .names
                .measure(over, &values.collect::<Vec<_>>())
                .map(Tensor::scalar),
            Meaning::Rate => self
                .evaluate(&arguments[0].value)?
                .map(|&entry| self.names.rate(entry)),
            Meaning::Elementary(callee) => {
                let mut operands = Vec::new();
                for expr in values {
                    operands.push(Operand {
                        value: self.evaluate(expr)?,
                        place: &expr.place,
                    });
                }
                callee.apply(self.graph, &operands)
            }
        }
    }

    /// Operators of one precedence, from the left.
    fn chain(&self, mut left: Field, rest: &[(Infix, Expr)]) -> Result<Field> {
        // A long sum is added up once, not term by term.
        let mut terms: Vec<Field> = Vec::new();
        for &(operator, ref operand) in rest {
            let right = self.evaluate(operand)?;
            match operator {
                Infix::Add if left.shape == right.shape => terms.push(right),
                Infix::Subtract if left.shape == right.shape => {
                    terms.push(right.map(|entry| Ok(entry.scaled(-1.0)))?)
                }
                _ => {
                    let result = self.infix(&left, operator, &right);
                    left = result.map_err(|error| error.at(&operand.place))?;
                }
            }
        }
        for (i, entry) in left.entries.iter_mut().enumerate() {
            let others = terms.iter().map(|term| term.entries[i]);
            *entry = self.graph.add(others.chain([*entry]));
        }
        Ok(left)
    }

    /// Truth is 1, and falsehood 0.
    fn infix(&self, left: &Field, operator: Infix, right: &Field) -> Result<Field> {
        let graph = self.graph;
        let scalars = || Ok::<_, Error>([*left.as_scalar()?, *right.as_scalar()?]);
        let not = |truth| graph.subtract(Scalar::ONE, truth);
        match operator {
            Infix::Divide => {
                let divisor = *right.as_scalar()?;
                if divisor.is_zero() {
                    return Err(Error::new("division by zero"));
                }
                left.map(|&entry| Ok(graph.multiply(entry, graph.power(divisor, -1.0))))
            }
            Infix::Compare(comparison) => Ok(Tensor::scalar(
                graph.call(Elementary::Compare(comparison), &scalars()?),
            )),
            Infix::And => scalars().map(|[a, b]| Tensor::scalar(graph.multiply(a, b))),
            Infix::Or => {
                scalars().map(|[a, b]| Tensor::scalar(not(graph.multiply(not(a), not(b)))))
            }
            _ => left.infix(graph, operator, right),
        }
    }
}

/// The value of an expression, if it is a number that depends on no position.
pub(crate) fn constant(expr: &Expr) -> Result<Option<f64>> {
    struct NoNames<'a>(&'a Graph);

    impl Names for NoNames<'_> {
        fn names(&self) -> Vec<&str> {
            Vec::new()
        }

        fn value(&self, _: usize) -> Result<Field> {
            unreachable!("there are no names")
        }

        fn measure(&self, _: Over, _: &[&Expr]) -> Result<Scalar> {
            Ok(self.0.leaf(Leaf::Measure(0)))
        }

        fn rate(&self, _: Scalar) -> Result<Scalar> {
            Ok(Scalar::ZERO)
        }
    }

    let graph = &Graph::new(3, 3);
    let names = &NoNames(graph);
    Ok(Evaluator { graph, names }.scalar(expr)?.constant())
}
