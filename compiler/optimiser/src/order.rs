//! Depth-first order, for blocks and for functions alike.

/// The nodes below `count` that `roots` reach, each after its successors unless they lie on a cycle.
pub(crate) fn postorder<I: Iterator<Item = usize>>(
    count: usize,
    roots: impl IntoIterator<Item = usize>,
    successors: impl Fn(usize) -> I,
) -> Vec<usize> {
    let mut seen = vec![false; count];
    let (mut order, mut path) = (Vec::new(), Vec::new());
    for root in roots {
        if !std::mem::replace(&mut seen[root], true) {
            path.push((root, successors(root)));
        }
        while let Some((node, rest)) = path.last_mut() {
            if let Some(next) = rest.find(|&next| !std::mem::replace(&mut seen[next], true)) {
                path.push((next, successors(next)));
            } else {
                order.push(*node);
                path.pop();
            }
        }
    }
    order
}

/// Where each node below `count` stands in `order`; `usize::MAX` if nowhere.
pub(crate) fn positions(count: usize, order: &[usize]) -> Vec<usize> {
    let mut positions = vec![usize::MAX; count];
    order.iter().enumerate().for_each(|(position, &node)| positions[node] = position);
    positions
}

/// Keeps just the items that `order` names, in that order.
pub(crate) fn rearrange<T>(items: &mut Vec<T>, order: &[usize]) {
    let mut old: Vec<_> = items.drain(..).map(Some).collect();
    items.extend(order.iter().filter_map(|&index| old[index].take()));
}
