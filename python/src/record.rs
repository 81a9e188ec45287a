//! Classes that only hold a few values.

/// Defines a class whose fields can be read, and which prints them.
macro_rules! record {
    ($(#[$about:meta])* $name:ident { $($(#[$each:meta])* $field:ident: $kind:ty,)* }) => {
        $(#[$about])*
        #[pyo3::pyclass(frozen, get_all, module = "unisolve")]
        #[derive(Clone)]
        pub struct $name {
            $($(#[$each])* pub $field: $kind,)*
        }

        #[pyo3::pymethods]
        impl $name {
            fn __repr__(this: &pyo3::Bound<'_, Self>) -> pyo3::PyResult<String> {
                use pyo3::types::PyAnyMethods;
                let show = |field| Ok(format!("{field}={}", this.getattr(field)?.repr()?));
                let fields = [$(stringify!($field)),*].into_iter().map(show);
                let fields = fields.collect::<pyo3::PyResult<Vec<_>>>()?;
                Ok(format!("{}({})", stringify!($name), fields.join(", ")))
            }
        }
    };
}

pub(crate) use record;
