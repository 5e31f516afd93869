"""Files that hold one matrix and nothing else: .npy, .npz, .mat and Matrix Market."""
