// Compiled once per instruction set, with POWMAP_TARGET naming the namespace.
#include "table.hpp"

#include "band.hpp"
#include "chase.hpp"
#include "cholesky.hpp"
#include "direct.hpp"
#include "gram.hpp"
#include "krylov.hpp"
#include "layout.hpp"
#include "leaf.hpp"
#include "multiply.hpp"
#include "pairs.hpp"
#include "power.hpp"
#include "random.hpp"
#include "ranges.hpp"
#include "secular.hpp"
#include "sturm.hpp"

namespace powmap::kernels::POWMAP_TARGET {

template <class T>
constexpr TypedTable<T> kTyped = {
    kWidth<T>,
    kLanes<T>,
    fold<T>,
    unfold<T>,
    scale<T>,
    ranges<T>,
    power<T>,
    stage<T>,
    gram<T>,
    factor_diagonal<T>,
    factor_beside<T>,
    solve_factored<T>,
    add_pairs<Distance, T>,
    add_pairs<SharedDistance, T>,
    add_pairs<Product, T>,
    multiply<T>,
    chain_reflections<T>,
    orient<T>,
    next_column<T>,
    update_and_multiply<T>,
    secular_vectors<T>,
    factor_panel<T>,
    sweep_strips<T>,
    sum_products<T>,
    form_update<T>,
    chase_together<T, kWidth<T>>,
    chase_alone<T, T>,
    chase_alone<double, T>,
    undo_sweeps<T>,
    multiply_strips<T>,
    multiply_dense<T>,
    project<T>,
    add_combinations<T>,
};

const Table kTable = {
    POWMAP_TARGET_NAME, kTyped<double>, kTyped<float>, normals,
    uniforms,           flip_signs,     students,      chi,
    count_above,        laguerre,       secular_sums,  secular_weights,
    diagonalise_leaf,
};

}  // namespace powmap::kernels::POWMAP_TARGET
