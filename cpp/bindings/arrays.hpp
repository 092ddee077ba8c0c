// NumPy's arrays as the core's matrices, and back.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "tlrr/matrix.hpp"

namespace tlrr::bindings {

namespace py = pybind11;

template <class T> using Array = py::array_t<T, py::array::c_style>;

template <class T> ConstMap<T> matrix(const Array<T>& array) {
    return {array.data(), array.shape(1), array.shape(0)};
}
template <class T> ConstVectorMap<T> vector(const Array<T>& array) { return {array.data(), array.size()}; }
template <class T> Eigen::Map<Matrix<T>> output(Array<T>& array) {
    return {array.mutable_data(), array.shape(1), array.shape(0)};
}

// Borrows an attribute's array. A converted copy would die before its pointer is used.
template <class T> Array<T> field(const py::handle& owner, const char* name) {
    const py::object value = owner.attr(name);
    if (!Array<T>::check_(value)) throw py::type_error(std::string(name) + " has the wrong type or layout");
    return py::reinterpret_borrow<Array<T>>(value);
}

template <class T> Array<T> hand_over(Matrix<T>&& values) {
    auto* owned = new Matrix<T>(std::move(values));
    const py::capsule owner(owned, [](void* pointer) { delete static_cast<Matrix<T>*>(pointer); });
    return Array<T>({owned->cols(), owned->rows()}, owned->data(), owner);
}

template <class T> py::list hand_over(std::vector<Matrix<T>>&& matrices) {
    py::list arrays;
    for (auto& values : std::move(matrices)) arrays.append(hand_over(std::move(values)));
    return arrays;
}

template <class T> std::vector<ConstMap<T>> matrices(const std::vector<Array<T>>& arrays) {
    std::vector<ConstMap<T>> maps;
    maps.reserve(arrays.size());
    for (const auto& array : arrays) maps.push_back(matrix(array));
    return maps;
}

template <class Work> auto without_gil(const Work& work) {
    const py::gil_scoped_release release;
    return work();
}

template <class T> SparseRows<T> sparse_rows(const py::handle& rows) {
    const auto starts = field<std::int64_t>(rows, "starts");
    return {starts.size() - 1, starts.data(), field<std::int32_t>(rows, "columns").data(),
            field<T>(rows, "values").data()};
}

}  // namespace tlrr::bindings
