//! Gene associations such as `a and (b or c)`. Nothing here recurses, so they may nest to any depth.

use ecell_plugin_api::{Result, bail};
use std::collections::HashMap;

#[derive(Clone, Copy, PartialEq)]
enum Token {
    Gene(usize),
    And,
    Or,
}

/// Which sets of genes allow a reaction. An empty one always does.
#[derive(Default)]
pub(crate) struct Association {
    /// Each once, in order of first mention.
    pub(crate) genes: Vec<String>,
    postfix: Vec<Token>,
}

impl Association {
    /// `and` binds tighter than `or`.
    pub(crate) fn parse(text: &str) -> Result<Self> {
        const FORM: &str = "write it as `a and (b or c)`, with the names of references";
        let (spaced, mut association) = (text.replace('(', " ( ").replace(')', " ) "), Self::default());
        // The operators that wait for their right operand, and `None` for each open bracket.
        let (mut waiting, mut positions, mut wants_operand) = (Vec::new(), HashMap::new(), true);
        for word in spaced.split_whitespace() {
            match (word, wants_operand) {
                ("(", true) => waiting.push(None),
                (")", false) => {
                    association.flush(&mut waiting, Token::Or);
                    if waiting.pop().is_none() {
                        bail!("in GeneAssociation: a `)` closes nothing; {FORM}");
                    }
                }
                ("and" | "or", false) => {
                    let operator = if word == "and" { Token::And } else { Token::Or };
                    association.flush(&mut waiting, operator);
                    waiting.push(Some(operator));
                    wants_operand = true;
                }
                (_, false) | (")", true) => bail!("in GeneAssociation: `{word}` is out of place; {FORM}"),
                (gene, true) => {
                    let position = *positions.entry(gene).or_insert_with(|| {
                        association.genes.push(gene.into());
                        association.genes.len() - 1
                    });
                    association.postfix.push(Token::Gene(position));
                    wants_operand = false;
                }
            }
        }
        association.flush(&mut waiting, Token::Or);
        if !waiting.is_empty() || (wants_operand && !association.postfix.is_empty()) {
            bail!("in GeneAssociation: it ends too soon; {FORM}");
        }
        Ok(association)
    }

    /// Applies the waiting operators that bind at least as tightly as `next`.
    fn flush(&mut self, waiting: &mut Vec<Option<Token>>, next: Token) {
        while let Some(operator) = waiting.pop_if(|top| top.is_some_and(|top| top == Token::And || next == Token::Or)) {
            self.postfix.extend(operator);
        }
    }

    /// `is_present` takes a position in `genes`.
    pub(crate) fn holds(&self, is_present: impl Fn(usize) -> bool) -> bool {
        if (0..self.genes.len()).all(&is_present) {
            return true;
        }
        let mut stack = Vec::new();
        for &token in &self.postfix {
            let mut operand = || stack.pop() == Some(true);
            let value = match token {
                Token::Gene(gene) => is_present(gene),
                Token::And => operand() & operand(),
                Token::Or => operand() | operand(),
            };
            stack.push(value);
        }
        stack == [true]
    }
}
