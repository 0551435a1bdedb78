//! Makes a program smaller while it still shows a fault.

use rosetta_ir::Result;

use super::sample::{Input, Sample};
use super::tree::{Extent, Node};

/// The smallest program that is found within `budget` trials of `batch` programs each.
///
/// `faulty` gives the position of the first program that shows the fault.
pub fn shrink(
    mut sample: Sample,
    batch: usize,
    budget: usize,
    faulty: &mut dyn FnMut(&[Sample]) -> Result<Option<usize>>,
) -> Result<Sample> {
    let mut tried = std::collections::BTreeSet::new();
    for _ in 0..budget {
        let weight = sample.weight();
        let mut smaller: Vec<_> =
            sample.variants().into_iter().map(|other| (other.weight(), other)).collect();
        smaller.retain(|(other, _)| *other < weight);
        smaller.sort_by_key(|(weight, _)| *weight);
        let smaller = smaller.into_iter().map(|(_, other)| other);
        let mut fresh: Vec<Sample> = smaller
            .filter(|other| tried.insert((other.source(), other.extents.clone())))
            .take(batch)
            .collect();
        if fresh.is_empty() {
            break;
        }
        if let Some(at) = faulty(&fresh)? {
            sample = fresh.swap_remove(at);
        }
    }
    Ok(sample)
}

impl Sample {
    fn weight(&self) -> (usize, usize) {
        (self.source().chars().count(), self.extents.iter().map(|extent| extent.1).sum())
    }

    fn roots(&self) -> impl Iterator<Item = &Node> {
        self.definitions.iter().map(|(_, node)| node).chain(&self.outputs)
    }

    fn changed(&self, change: impl FnOnce(&mut Sample)) -> Sample {
        let mut sample = self.clone();
        change(&mut sample);
        sample
    }

    /// The programs that are one step simpler. Those that move a name out of its scope fail on the reference.
    fn variants(&self) -> Vec<Sample> {
        let parts = self.roots().flat_map(Node::all);
        let mut all: Vec<_> =
            parts.map(|node| self.changed(|new| new.outputs = vec![node.clone()])).collect();
        all.extend((0..self.outputs.len()).map(|at| self.changed(|new| _ = new.outputs.remove(at))));
        all.extend((0..self.settings.len()).map(|at| self.changed(|new| _ = new.settings.remove(at))));
        for (root, tree) in self.roots().enumerate() {
            for (at, node) in tree.all().into_iter().enumerate() {
                let inner = node.all().into_iter().skip(1).filter(|inner| inner.ty.fits(&node.ty));
                all.extend(inner.map(|inner| self.changed(|new| new.replace(root, at, inner.clone()))));
                all.push(self.changed(|new| {
                    let leaf = new.leaf_for(node);
                    new.replace(root, at, leaf);
                }));
            }
        }
        for (at, &(_, size)) in self.extents.iter().enumerate() {
            let sizes = [0, 1, 2, 3, size / 2, size - size / 8, size.saturating_sub(1)];
            all.extend(sizes.map(|size| self.changed(|new| new.extents[at].1 = size)));
        }
        all.retain(|sample| !sample.outputs.is_empty());
        all
    }

    fn replace(&mut self, root: usize, at: usize, new: Node) {
        let mut roots = self.definitions.iter_mut().map(|(_, node)| node).chain(&mut self.outputs);
        if let Some(node) = roots.nth(root).and_then(|tree| tree.nth_mut(at)) {
            *node = new;
        }
    }

    /// A new input of the same type.
    fn leaf_for(&mut self, node: &Node) -> Node {
        let elem = node.ty.kind.elem();
        let (name, seed) = (format!("y{}", self.inputs.len()), self.inputs.len() as u64);
        let (reshape, ty) = match node.ty.shape.iter().all(Extent::is_given) {
            true => (String::new(), node.ty.clone()),
            false => (node.ty.reshape(), node.ty.shaped(&[Extent::fixed(3)])),
        };
        self.inputs.push(Input { name: name.clone(), ty, elem, seed });
        Node::leaf(&node.ty, reshape + &name)
    }
}
