// The solver, its steps, and the tensor algebra.
#pragma once

#include "bindings/arrays.hpp"
#include "tlrr/solver.hpp"
#include "tlrr/tensor.hpp"

namespace tlrr::bindings {

template <class T> Dictionary<T> dictionary(const py::handle& source) {
    return {matrix(field<T>(source, "directions")), vector(field<T>(source, "singular_values")),
            matrix(field<T>(source, "samples")), vector(field<T>(source, "unexplained"))};
}

template <class T> Supervision<T> supervision(const py::handle& source) {
    Supervision<T> result{
        Laplacian<T>(sparse_rows<T>(source.attr("edges")), field<std::int32_t>(source, "cliques").data()),
        source.attr("beta").cast<double>(), matrix(field<T>(source, "targets")),
        field<bool>(source, "pinned").data(), std::nullopt};
    if (const py::object pairs = source.attr("penalised"); !pairs.is_none()) {
        result.penalised.emplace(PenalisedPairs<T>{sparse_rows<T>(pairs.attr("targets")),
                                                   matrix(field<T>(pairs, "basis")),
                                                   pairs.attr("weight").cast<double>()});
    }
    return result;
}

template <class T>
py::tuple solve(const py::list& views, const py::object& given, const Norm& norm, double tolerance,
                int max_iterations, const py::function& report) {
    Problem<T> problem{{}, std::nullopt, norm};
    for (const py::handle view : views) {
        problem.views.push_back({dictionary<T>(view.attr("dictionary")), view.attr("lam").cast<double>(),
                                 field<bool>(view, "absent").data()});
    }
    if (!given.is_none()) problem.supervision.emplace(supervision<T>(given));
    const Observer observe = [&](const Iteration& step) {
        const py::gil_scoped_acquire acquire;
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        report(py::make_tuple(step.objective, step.primal_residual, step.dual_residual, step.penalty,
                              step.rank));
    };
    auto solution = without_gil([&] { return Solver<T>(problem).run({tolerance, max_iterations}, observe); });
    return py::make_tuple(hand_over(std::move(solution.slices)), hand_over(std::move(solution.anchors)),
                          hand_over(std::move(solution.error_lengths)), solution.converged);
}

template <class T> Tensor<T> tensor(const Array<T>& array) {
    return {array.data(), array.shape(0), array.shape(1), array.shape(2)};
}

template <class T> Array<T> to_array(Tensor<T>&& source) {
    Array<T> array({source.rows, source.cols, source.depth});
    without_gil([&, values = array.mutable_data()] { std::move(source).write(values); });
    return array;
}

template <class T> void define_tensor_algebra(py::module_& module) {
    module.def("tprod", [](const Array<T>& a, const Array<T>& b) {
        return to_array(without_gil([&] { return tprod(tensor(a), tensor(b)); }));
    });
    module.def("tsvd", [](const Array<T>& a) {
        auto [left, middle, right] = without_gil([&] { return tsvd(tensor(a)); });
        return py::make_tuple(to_array(std::move(left)), to_array(std::move(middle)),
                              to_array(std::move(right)));
    });
    module.def("tnn", [](const Array<T>& a) { return without_gil([&] { return tnn(tensor(a)); }); });
    module.def("tsvt", [](const Array<T>& a, double tau, const Norm& norm) {
        return to_array(without_gil([&] { return tsvt(tensor(a), {tau, norm}); }));
    });
}

// The proximal steps on their own, for the compared methods. They keep their warm starts.
template <class T> void define_steps(py::module_& module) {
    using Thresholder = TensorThresholder<T>;
    py::class_<Thresholder>(module, "Thresholder")
        .def(py::init([](Index rows, Index cols) { return Thresholder(rows, cols, 1); }))
        .def("apply", [](Thresholder& self, const Array<T>& values, double threshold) {
            self.real_slice(0) = matrix(values);
            without_gil([&] { self.apply({threshold}); });
            return py::make_tuple(hand_over(std::move(self.real_slice(0))), self.value({}));
        });
    py::class_<ReconstructionStep<T>>(module, "Reconstruction")
        .def(py::init([](const py::object& data) { return ReconstructionStep<T>(dictionary<T>(data)); }),
             py::keep_alive<1, 2>())
        .def("apply", [](ReconstructionStep<T>& self, const Array<T>& anchor, double weight) {
            Matrix<T> result(anchor.shape(1), anchor.shape(0));
            without_gil([&] { self.apply(matrix(anchor), weight, result); });
            return py::make_tuple(hand_over(std::move(result)),
                                  self.error_lengths().template cast<double>().sum());
        });
}

template <class T> void define_tensor_model(py::module_& module) {
    module.def("solve", &solve<T>);
    define_steps<T>(module);
    define_tensor_algebra<T>(module);
}

}  // namespace tlrr::bindings
