//! Drops what nothing uses. Raising leaves much of it: index arithmetic that became a slice, say.

use rosetta_ir::{Set, Var};

use super::tree::{Block, Kind, Stmt};

pub fn prune(block: &mut Block) {
    prune_block(block, &mut Set::default());
}

/// Adds to `live` the variables that what is left uses.
fn prune_block(block: &mut Block, live: &mut Set<Var>) {
    block.results.iter().for_each(|result| result.each_use(&mut |var| _ = live.insert(var)));
    let mut kept = Vec::new();
    for mut stmt in block.stmts.drain(..).rev() {
        let is_used = stmt.outs.iter().any(|out| live.contains(out));
        if !is_used && !stmt.has_effect() {
            continue;
        }
        match stmt.kind {
            Kind::Let if !is_used => stmt.outs.clear(),
            Kind::Let => {}
            _ => prune_inside(&mut stmt, live),
        }
        stmt.each_use(&mut |var| _ = live.insert(var));
        kept.push(stmt);
    }
    kept.reverse();
    block.stmts = kept;
}

/// Keeps the results that are used afterwards, and the state that they depend on.
fn prune_inside(stmt: &mut Stmt, live: &Set<Var>) {
    let mut slots: Vec<bool> = stmt.outs.iter().map(|out| live.contains(out)).collect();
    loop {
        let (mut trial, mut used) = (stmt.clone(), Set::default());
        let yielding = trial.yielding().len();
        trial.blocks[..yielding].iter_mut().for_each(|block| retain(&mut block.results, &slots));
        trial.blocks.iter_mut().for_each(|block| prune_block(block, &mut used));
        let needed: Vec<bool> =
            stmt.outs.iter().zip(&slots).map(|(out, &kept)| kept || used.contains(out)).collect();
        if needed == slots {
            if trial.is_loop() {
                retain(&mut trial.args, &slots);
            }
            retain(&mut trial.outs, &slots);
            return *stmt = trial;
        }
        slots = needed;
    }
}

/// Items beyond `slots` stay.
fn retain<T>(items: &mut Vec<T>, slots: &[bool]) {
    let mut slots = slots.iter();
    items.retain(|_| slots.next().is_none_or(|&kept| kept));
}
