//! Sweeps, sensitivity and fits, through the library.

mod fit;
mod sensitivity;
mod sweep;

use malaria_runtime::DynamicModel;

fn parse(body: &str) -> DynamicModel {
    DynamicModel::parse(&format!("model M {{ {body} }}")).unwrap()
}

fn sir() -> DynamicModel {
    DynamicModel::parse(malaria_models::text("sir").unwrap()).unwrap()
}
