//! The strongly connected components of a graph, by Kosaraju's algorithm.

/// The nodes of each component. A component comes before all that it leads to.
pub(crate) fn components(successors: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
    let finishing_order = depth_first_finishing_order(&successors);
    let mut predecessors = vec![Vec::new(); successors.len()];
    for (node, successors) in successors.into_iter().enumerate() {
        for successor in successors {
            predecessors[successor].push(node);
        }
    }
    let mut is_placed = vec![false; predecessors.len()];
    let mut components = Vec::new();
    for root in finishing_order.into_iter().rev() {
        let mut members = Vec::new();
        let mut stack = vec![root];
        while let Some(node) = stack.pop() {
            if !std::mem::replace(&mut is_placed[node], true) {
                members.push(node);
                stack.append(&mut predecessors[node]);
            }
        }
        components.extend((!members.is_empty()).then_some(members));
    }
    components
}

fn depth_first_finishing_order(successors: &[Vec<usize>]) -> Vec<usize> {
    let mut seen = vec![false; successors.len()];
    let mut finished = Vec::new();
    for root in 0..successors.len() {
        if std::mem::replace(&mut seen[root], true) {
            continue;
        }
        let mut stack = vec![(root, successors[root].iter())];
        while let Some((node, untried)) = stack.last_mut() {
            if let Some(&next) = untried.find(|&&next| !seen[next]) {
                seen[next] = true;
                stack.push((next, successors[next].iter()));
            } else {
                finished.push(*node);
                stack.pop();
            }
        }
    }
    finished
}
