"""Operations on images that the plugins share: ink, components, frames and cleaning."""
