//! An order of elimination that keeps the factors of a sparse matrix sparse.
//!
//! The *hubs*, which are linked to very many unknowns, go last. The rest fall into strongly connected blocks, each of
//! which follows those that it reads. Within a block, the order is that of minimum degree (Tinney and Walker 1967).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::components::components;
use crate::gradient::Row;

/// The limit on the operations of one factorization.
const MOST_OPERATIONS: f64 = 3e10;

/// `None` if the fill passes the limit.
pub(crate) fn elimination_order(matrix: &[Row]) -> Option<Vec<usize>> {
    let size = matrix.len();
    let mut degrees: Vec<usize> = matrix.iter().map(Vec::len).collect();
    for &(column, _) in matrix.iter().flatten() {
        degrees[column] += 1;
    }
    // A hub would be updated by nearly every elimination, and would come last in any case.
    let hub_degree = 10 * size.isqrt();
    let is_hub = |unknown: usize| degrees[unknown] > hub_degree;
    let hubs: Vec<usize> = (0..size).filter(|&unknown| is_hub(unknown)).collect();
    let mut readers = vec![Vec::new(); size];
    for (unknown, row) in matrix.iter().enumerate().filter(|&(unknown, _)| !is_hub(unknown)) {
        for &(column, _) in row.iter().filter(|&&(column, _)| !is_hub(column)) {
            readers[column].push(unknown);
        }
    }

    let mut order = Vec::with_capacity(size);
    let mut operations = (hubs.len() as f64).powi(3) / 3.0;
    for mut block in components(readers).into_iter().filter(|block| !is_hub(block[0])) {
        block.sort_unstable();
        let within_block = minimum_degree(neighbours(matrix, &block), hubs.len(), &mut operations)?;
        order.extend(within_block.into_iter().map(|member| block[member]));
    }
    order.extend(hubs);
    (operations <= MOST_OPERATIONS).then_some(order)
}

/// For each of a block's unknowns, those that it reads or that read it, as positions in the block and in order.
fn neighbours(matrix: &[Row], block: &[usize]) -> Vec<Vec<usize>> {
    let mut neighbours = vec![Vec::new(); block.len()];
    for (member, &unknown) in block.iter().enumerate() {
        let others = matrix[unknown].iter().filter_map(|(column, _)| block.binary_search(column).ok());
        for other in others.filter(|&other| other != member) {
            neighbours[member].push(other);
            neighbours[other].push(member);
        }
    }
    for list in &mut neighbours {
        list.sort_unstable();
        list.dedup();
    }
    neighbours
}

/// Adds the operations of the block's elimination to a count. `None` once that passes the limit.
fn minimum_degree(
    mut neighbours: Vec<Vec<usize>>,
    hub_count: usize,
    operations: &mut f64,
) -> Option<Vec<usize>> {
    let size = neighbours.len();
    let mut is_waiting = vec![true; size];
    let mut queue: BinaryHeap<_> = (0..size).map(|i| Reverse((neighbours[i].len(), i))).collect();
    let mut order = Vec::new();
    while let Some(Reverse((degree, pivot))) = queue.pop() {
        // An unknown is queued again whenever its degree changes, which leaves outdated entries behind.
        if !is_waiting[pivot] || degree != neighbours[pivot].len() {
            continue;
        }
        // What is left is all but dense, so its order no longer matters.
        if 2 * degree > size - order.len() {
            break;
        }
        *operations += ((degree + hub_count) as f64).powi(2);
        if *operations > MOST_OPERATIONS {
            return None;
        }
        is_waiting[pivot] = false;
        order.push(pivot);
        let clique = std::mem::take(&mut neighbours[pivot]);
        for &member in &clique {
            let list = &mut neighbours[member];
            list.extend(&clique);
            // The stable sort merges the two sorted runs in linear time.
            list.sort();
            list.dedup();
            list.retain(|&neighbour| neighbour != pivot && neighbour != member);
            queue.push(Reverse((list.len(), member)));
        }
    }
    *operations += ((size - order.len()) as f64).powi(3) / 3.0;
    order.extend((0..size).filter(|&i| is_waiting[i]));
    Some(order)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_centre_of_a_star_comes_last() {
        let mut matrix = vec![vec![(0, 1.0)]; 1000];
        matrix[0] = (1..1000).map(|column| (column, 1.0)).collect();
        let mut order = elimination_order(&matrix).unwrap();
        assert_eq!(order.last(), Some(&0));
        order.sort_unstable();
        assert!(order.into_iter().eq(0..1000));
    }

    #[test]
    fn a_chain_is_eliminated_from_its_source() {
        let matrix = [vec![(2, 1.0)], vec![], vec![(3, 1.0)], vec![(1, 1.0)]];
        assert_eq!(elimination_order(&matrix).unwrap(), [1, 3, 2, 0]);
    }
}
